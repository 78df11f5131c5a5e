"""FLINT polynomials in the P_j, with a guard that stops an expansion before it gets too large."""

from collections.abc import Sequence
from functools import cache

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from .. import limits
from ..errors import LimitError
from .tree import Node, add, mul, name, power

# Term-by-term operations that FLINT does in about half a second, with few variables.
_WORK = 24_000_000
_CALL_OVERHEAD = 100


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


def polynomial_tree(polynomial: fmpz_mpoly, family: str) -> Node:
    """The terms from the lowest degree up, so that those which dominate at high SNR come first."""

    @cache
    def factor(hop: int, exponent: int) -> Node:
        return power(name(family, hop), exponent)

    def order(term: tuple[Sequence[int], int]) -> int:
        return sum(term[0])

    terms = [(list(map(int, exponents)), int(coefficient)) for exponents, coefficient in polynomial.terms()]
    return add(
        *(
            mul(coefficient, *(factor(hop, e) for hop, e in enumerate(exponents, 1) if e))
            for exponents, coefficient in sorted(terms, key=order)
        )
    )
