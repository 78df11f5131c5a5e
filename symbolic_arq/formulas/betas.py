"""The paper's three β terms, as sums and in closed form."""

from collections.abc import Sequence
from dataclasses import dataclass

from .tree import Case, Name, Node, Shown, add, extreme, minus, mul, name, power, quotient, summation


def beta_n(hop: int) -> Name:
    """No borrowing: the hop succeeds within its own attempts."""
    return Name("beta", (hop,), "N")


def beta_i(hop: int) -> Name:
    """Internal borrowing: the next hop succeeds on an attempt borrowed from this one."""
    return Name("beta", (hop, hop + 1), "I")


def beta_e(hop: int) -> Name:
    """External borrowing: the next hop fails on every attempt borrowed from this one."""
    return Name("beta", (hop, hop + 1), "E")


def outage(hop: int) -> Name:
    return name("P", hop)


def success(hop: int) -> Node:
    return minus(1, outage(hop))


@dataclass(frozen=True)
class Attempts:
    """The q_j of a formula: given numbers, or symbols."""

    given: Sequence[int] | None

    def __call__(self, hop: int) -> Node:
        return name("q", hop) if self.given is None else self.given[hop - 1]

    def exhausted(self, hop: int) -> Node:
        return power(outage(hop), self(hop))


def beta_sum(beta: Name, q: Attempts) -> Node:
    hop = beta.index[0]
    i, k, following = name("i"), name("k"), outage(hop + 1)
    body = power(outage(hop), minus(q(hop), i))
    if beta.kind == "E":
        body = mul(body, power(following, add(i, -1)))
    elif beta.kind == "I":
        body = mul(body, summation(k, 0, add(i, -2), power(following, add(q(hop + 1), k))))
    return summation(i, 1, q(hop), body)


def beta_closed(beta: Name, q: Attempts) -> Node:
    hop = beta.index[0]
    a, b, attempts = outage(hop), outage(hop + 1), q(hop)
    if attempts in (0, 1):
        return 0 if beta.kind == "I" else attempts
    if beta.kind == "N":
        return Case(a, 1, quotient(minus(1, q.exhausted(hop)), success(hop)), attempts)
    fewer = add(attempts, -1)
    if beta.kind == "E":
        # The mean keeps first derivatives right at equal links, and max keeps 0 × 0^(−1) away.
        equal = Shown(power(a, fewer), power(quotient(add(a, b), 2), extreme("max", fewer, 0)))
        apart = quotient(minus(power(a, attempts), power(b, attempts)), minus(a, b))
        return Case(a, b, apart, mul(attempts, equal))
    usual = mul(q.exhausted(hop + 1), quotient(minus(beta_n(hop), beta_e(hop)), success(hop + 1)))
    next_is_dead = quotient(minus(attempts, beta_n(hop)), success(hop))
    return Case(b, 1, usual, Case(a, 1, next_is_dead, quotient(mul(attempts, fewer), 2)))
