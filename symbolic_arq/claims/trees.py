"""The value of the formula trees that `derive` prints, at polynomials or at exact numbers."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from math import prod

from ..formulas import forms
from ..formulas.betas import Attempts, beta_sum
from ..formulas.derivation import Derivation, Request
from ..formulas.tree import Add, Call, Case, Mul, Name, Node, Pow, Quotient, Shown, Sum
from ..model.chain import Allocation
from ..model.geometric import Number
from ..model.schemes import SEMI, to_scheme


class Evaluator:
    """Names other than P_j and q_j are looked up with `define`, once each."""

    def __init__(
        self,
        outages: Sequence[Number],
        q: Sequence[int],
        define: Callable[[Name], Node | None],
        *,
        as_displayed: bool = False,
    ) -> None:
        self._outages, self._q, self._define, self._as_displayed = outages, q, define, as_displayed
        self._zero = outages[0] * 0
        self._known: dict[Name, Number] = {}

    def value(self, node: Node) -> Number:
        return self._zero + self._walk(node)

    def _walk(self, node: Node) -> Number:
        """Exponents and the limits of sums come out as plain ints."""
        match node:
            case int():
                return node
            case Name(family="P"):
                return self._outages[node.index[0] - 1]
            case Name(family="q"):
                return self._q[node.index[0] - 1]
            case Name():
                if (known := self._known.get(node)) is None:
                    definition = self._define(node)
                    assert definition is not None, f"{node} is not defined"
                    known = self._known[node] = self._walk(definition)
                return known
            case Add(terms):
                return total(list(map(self._walk, terms)))
            case Mul(factors):
                first = self._walk(factors[0])
                # A count of 0 in front guards a power such as P^(q − 1).
                return 0 if first == 0 else prod(map(self._walk, factors[1:]), start=first)
            case Pow(base, exponent):
                return self._walk(base) ** self._walk(exponent)
            case Sum(index, low, high, body):
                terms_of_sum = []
                for self._known[index] in range(self._walk(low), self._walk(high) + 1):
                    terms_of_sum.append(self._walk(body))
                return total(terms_of_sum)
            case Quotient(top, bottom):
                return self.value(top) / self.value(bottom)
            case Case(left, right, value, otherwise):
                return self._walk(otherwise if self._walk(left) == self._walk(right) else value)
            case Shown(display, meaning):
                return self._walk(display if self._as_displayed else meaning)
            case Call(function, arguments):
                return {"min": min, "max": max}[function](map(self._walk, arguments))


def total(values: list[Number]) -> Number:
    """Halving keeps a sum of many monomials from taking quadratic time."""
    middle = len(values) // 2
    return sum(values) if middle < 8 else total(values[:middle]) + total(values[middle:])


@lru_cache(maxsize=32)
def derivation(hops: int, given: Allocation | None, part: str, form: str) -> Derivation:
    """What `derive` builds for the semi-cumulative scheme. `given` is None for symbolic q."""
    return forms.build(Request(hops, given, part, to_scheme(SEMI)), form)[1]


def formula_value(
    formula: Derivation, outages: Sequence[Number], q: Sequence[int], *, as_displayed: bool = False
) -> Number:
    return Evaluator(outages, q, formula.definitions.get, as_displayed=as_displayed).value(formula.body)


def in_betas(outages: Sequence[Number], q: Sequence[int]) -> Callable[[Node], Number]:
    """Evaluates trees of β terms, with the paper's sums for their definitions."""
    return Evaluator(outages, q, lambda beta: beta_sum(beta, Attempts(q))).value


def f_value(outages: Sequence[Number], q: Sequence[int]) -> Number:
    """F_N for N = len(q). It does not involve q_N."""
    return formula_value(derivation(len(q), None, "F", "recurrence"), outages, q)
