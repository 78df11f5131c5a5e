"""The PDP or F_N of any scheme as a polynomial in P_j, or in f_j(n), for given q.

The scheme's own walk runs on FLINT polynomials, with a guard that stops it before they get too large.
"""

from collections.abc import Sequence
from functools import cache
from itertools import islice, pairwise
from operator import itemgetter

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from .. import limits
from ..errors import InputError, LimitError
from ..model.schemes import SCHEMES
from ..model.weights import LawTable, Odds, Weights
from .enumerated import require_short
from .statement import Request, Statement
from .terms import outage
from .tree import Mul, Node, add, failure, mul, power

# Term-by-term operations that FLINT does in about half a second, with few variables.
_WORK = 24_000_000
_CALL_OVERHEAD = 100
_LONGEST_FLAT, _GROUP = 1000, 32


@cache
def ring(variables: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(tuple(f"P_{j}" for j in range(1, variables + 1)), "lex")


class Guard:
    """Counts the work of one expansion."""

    def __init__(self, variables: int, cure: str) -> None:
        self.left, self.cure = _WORK // (1 + variables // 16), cure
        self.one = Guarded(ring(variables).constant(1), self)
        self.generators = [Guarded(generator, self) for generator in ring(variables).gens()]

    def charge(self, work: int) -> None:
        self.left -= work + _CALL_OVERHEAD
        if self.left < 0:
            raise self.refusal()

    def require(self, steps: int) -> None:
        """Refuse at once a walk that has too many steps, however small its polynomials."""
        if steps > self.left // _CALL_OVERHEAD:
            raise self.refusal()

    def refusal(self) -> LimitError:
        return LimitError(
            f"The polynomial, or the work of expanding it, is past the limit of {limits.EXPANDED_TERMS:,} "
            f"terms. {self.cure}"
        )


class Guarded:
    __slots__ = ("guard", "value")

    def __init__(self, value: fmpz_mpoly, guard: Guard) -> None:
        if len(value) > limits.EXPANDED_TERMS:
            raise guard.refusal()
        self.value, self.guard = value, guard

    def __add__(self, other: "Guarded") -> "Guarded":
        self.guard.charge(len(self.value) + len(other.value))
        return Guarded(self.value + other.value, self.guard)

    def __mul__(self, other: "Guarded | int") -> "Guarded":
        if isinstance(other, int):
            return Guarded(self.value * other, self.guard)
        self.guard.charge(len(self.value) * len(other.value))
        return Guarded(self.value * other.value, self.guard)


def polynomial_tree(polynomial: fmpz_mpoly, variables: Sequence[Node]) -> Node:
    """The terms from the lowest degree up, so that those which dominate at high SNR come first."""
    return _Trees(variables).flat(polynomial)


def grouped_tree(polynomial: fmpz_mpoly, variables: Sequence[Node]) -> Node:
    """A long polynomial with common powers taken out: Python cannot compile a sum of 3,000 terms."""
    trees = _Trees(variables)
    return trees.flat(polynomial) if len(polynomial) <= _LONGEST_FLAT else trees.grouped(polynomial)


class _Trees:
    """Equal parts share one tree."""

    def __init__(self, variables: Sequence[Node]) -> None:
        self.variables, self.factor = variables, cache(self._factor)
        self.parts: dict[tuple[int, ...], list[tuple[fmpz_mpoly, Node]]] = {}

    def _factor(self, text: str) -> tuple[int, Node]:
        """The degree and the tree of a factor as FLINT prints it: -2, or P_3^2."""
        if not text.startswith("P_"):
            return 0, int(text)
        number, _, exponent = text.removeprefix("P_").partition("^")
        return int(exponent or 1), power(self.variables[int(number) - 1], int(exponent or 1))

    def flat(self, polynomial: fmpz_mpoly) -> Node:
        # FLINT's text skips the variables that a term lacks, so it is much quicker to read than its terms.
        terms = []
        for text in str(polynomial).replace(" - ", " + -").replace("-P", "-1*P").split(" + "):
            degrees, factors = zip(*map(self.factor, text.split("*")), strict=True)
            terms.append((sum(degrees), Mul(factors) if len(factors) > 1 else factors[0]))
        return add(*(term for _, term in sorted(terms, key=itemgetter(0))))

    def grouped(self, polynomial: fmpz_mpoly) -> Node:
        degrees = list(map(int, polynomial.degrees()))
        alike = self.parts.setdefault((len(polynomial), *degrees), [])
        for known, tree in alike:
            if known == polynomial:
                return tree
        if len(polynomial) <= _GROUP:
            tree = self.flat(polynomial)
        else:
            axis = next(axis for axis, degree in enumerate(degrees) if degree)
            half = (degrees[axis] + 1) // 2
            high, low = divmod(polynomial, polynomial.context().gen(axis) ** half)
            tree = add(self.grouped(low), mul(power(self.variables[axis], half), self.grouped(high)))
        alike.append((polynomial, tree))
        return tree


_CURE = "Use fewer hops or attempts, or a form that is not expanded."


def _in_outages(request: Request) -> tuple[list[Node], Guard, list[Weights[Guarded]]]:
    guard = Guard(request.count, _CURE)
    one = guard.one
    # F_N is the last hop's drop without the factors (1 − P_j) and P_N^{q_N}.
    odds: list[Weights[Guarded]] = [
        Odds(p, one if request.part == "F" else one + p * -1) for p in guard.generators
    ]
    return [outage(hop) for hop in range(1, request.count + 1)], guard, odds


def _in_laws(reach: list[int]) -> tuple[list[Node], Guard, list[Weights[Guarded]]]:
    if sum(reach) > limits.EXPANDED_VALUES:
        raise LimitError(
            f"The polynomial is in {sum(reach):,} values f_j(n), past the limit of "
            f"{limits.EXPANDED_VALUES:,}. {_CURE}"
        )
    variables = [failure(hop, n) for hop, most in enumerate(reach, 1) for n in range(1, most + 1)]
    guard = Guard(max(len(variables), 1), _CURE)
    unused, tables = iter(guard.generators), list[Weights[Guarded]]()
    for most in reach:
        fail = [guard.one, *islice(unused, most)]
        tables.append(
            LawTable(fail, [guard.one * 0, *(before + after * -1 for before, after in pairwise(fail))])
        )
    return variables, guard, tables


def expanded(request: Request) -> Statement:
    q, scheme = request.numbers, request.scheme
    if q is None:
        raise InputError(
            "The expanded form is a polynomial for given attempts. Give q as numbers: --q 3,2,2."
        )
    require_short(request)
    Guard(request.count, _CURE).require(sum(q))
    variables, guard, weights = _in_laws(scheme.reach(q)) if request.law else _in_outages(request)
    if request.law or scheme.name not in SCHEMES:
        guard.require(scheme.work(q, not request.law))
    drops = scheme.walk(weights, (*q[:-1], 0) if request.part == "F" else q, guard.one).drops
    polynomial = (drops[-1] if request.part == "F" else sum(drops, guard.one * 0)).value
    return Statement(
        lambda: polynomial_tree(polynomial, variables),
        terms=len(polynomial),
        compact=lambda: grouped_tree(polynomial, variables),
    )
