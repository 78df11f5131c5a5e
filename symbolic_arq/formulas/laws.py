"""Theorem 1 for any failure law f_j(n): the same state graph, with A, B and E for the three β terms."""

from collections.abc import Callable, Sequence
from functools import cache

from .algebra import add, failure, minus, mul, summation
from .betas import Attempts
from .derivation import Derivation, Remark, Request
from .enumerated import fibonacci, require_enumerable, require_short
from .graph import path_term, sequences
from .rewriting import substituted
from .transfer import Steps, semi_steps
from .tree import Apply, Call, Hop, J, Name, Node, name

_FOR_BETA = {"N": "A", "I": "B", "E": "E"}
LAW: Remark = (
    *("Here ", failure(J, name("n")), " is the probability that the first ", name("n"), " attempts at hop "),
    *(J.letter, " all fail, with ", Call("=", (Apply(name("f", J), 0), 1)), "."),
)


def first_success(hop: Hop, attempt: Node) -> Node:
    return minus(failure(hop, add(attempt, -1)), failure(hop, attempt))


def law_term(symbol: Name, q: Attempts) -> Node:
    """Hop j passes on its own attempts (A). Then hop j + 1 passes on a borrowed one (B), or drops (E)."""
    hop, n = symbol.index[0], name("n")
    if symbol.family == "A":
        return minus(1, failure(hop, q(hop)))
    all_fail = failure(hop + 1, minus(add(q(hop + 1), q(hop)), n))
    after = all_fail if symbol.family == "E" else minus(failure(hop + 1, q(hop + 1)), all_fail)
    return summation(n, 1, q(hop), mul(first_success(hop, n), after))


def _path(bits: Sequence[int], request: Request, term: Callable[[Name], Node]) -> Node:
    product = substituted(path_term(bits), term)
    # A hop that follows a borrower has nothing to borrow.
    return product if bits[-1] else mul(product, request.exhausted(len(bits)))


def _over_paths(request: Request, term: Callable[[Name], Node]) -> Derivation:
    require_enumerable(request)
    for_beta = cache(lambda beta: term(name(_FOR_BETA[beta.kind], beta.index[0])))

    def define(symbol: Name) -> Node | None:
        match symbol.family, symbol.index:
            case "D", (int(hop),):
                return add(*(_path(bits, request, for_beta) for bits in sequences(hop)))
        return law_term(symbol, request.q) if symbol.family in ("A", "B", "E") else None

    return Derivation(
        lambda: add(request.exhausted(1), *(name("D", hop) for hop in range(2, request.count + 1))),
        define,
        terms=fibonacci(request.count + 2) - 1,
        compact=law_steps(request),
    )


def law_steps(request: Request) -> Steps | None:
    return semi_steps(request, lambda hop: (name("A", hop), name("B", hop), name("E", hop)))


def semi_paths(request: Request) -> Derivation:
    return _over_paths(request, lambda symbol: symbol)


def semi_sums(request: Request) -> Derivation:
    return _over_paths(request, lambda symbol: law_term(symbol, request.q))


def fully_cumulative_sums(request: Request) -> Derivation:
    """The drop at hop j sums over r_i, the attempts that each hop before it passes on."""
    require_short(request)

    def attempts(hop: int) -> Node:
        return add(request.q(hop), name("r", hop - 1) if hop > 1 else 0)

    def define(symbol: Name) -> Node | None:
        match symbol.family, symbol.index:
            case "D", (int(last),):
                body = failure(last, attempts(last))
                for hop in range(last - 1, 0, -1):
                    passes = first_success(hop, minus(attempts(hop), name("r", hop)))
                    body = summation(name("r", hop), 0, add(attempts(hop), -1), mul(passes, body))
                return body
        return None

    later = [name("D", hop) for hop in range(2, request.count + 1)]
    return Derivation(lambda: add(request.exhausted(1), *later), define)
