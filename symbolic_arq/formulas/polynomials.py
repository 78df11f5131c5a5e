"""FLINT polynomials, with a guard that stops an expansion before it gets too large."""

from collections.abc import Sequence
from functools import cache
from operator import itemgetter

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from .. import limits
from ..errors import LimitError
from .algebra import add, mul, power
from .tree import Mul, Node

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
