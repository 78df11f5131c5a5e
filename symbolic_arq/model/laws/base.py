"""A link is its failure law f(n): the chance that its first n attempts all fail."""

from abc import ABC, abstractmethod
from fractions import Fraction
from itertools import pairwise

from flint import arb, fmpq, fmpz

from ...numerics.numbers import from_fmpq
from ..weights import LawTable


class Law(ABC):
    """Any link but a bare outage probability. A law is immutable and hashable.

    The rest of the package reads it through the functions of `model.links`.
    """

    @property
    def _independent(self) -> bool:
        """Whether f(n) = f(1)^n. If so, only `_exact_outage` and `_outage_balls` are asked for."""
        return False

    def _exact_outage(self) -> Fraction | None:
        """f(1) if the whole law is rational, and None otherwise."""
        return None

    @abstractmethod
    def _outage_balls(self, bits: int) -> tuple[arb, arb]:
        """Balls around f(1) and 1 − f(1)."""

    def _exact_table(self, attempts: int) -> LawTable[fmpq]:
        """Asked only of a rational law."""
        raise NotImplementedError

    def _ball_table(self, attempts: int, bits: int) -> LawTable[arb]:
        """Each entry has about `bits` good bits of its own, and one that is 0 is exactly 0."""
        fail, succeed = self._exact_table(attempts)
        return LawTable(list(map(arb, fail)), list(map(arb, succeed)))

    def _failure(self, attempts: int, bits: int) -> arb:
        """f(attempts) alone. A law that can find it without the whole table should."""
        return self._ball_table(attempts, bits).fail[attempts]

    def _denominator_bits(self, attempts: int) -> int:
        """A bound on the length of the exact table's common denominator."""
        common = fmpz(1)
        for value in self._exact_table(attempts).fail:
            common = common.lcm(value.q)
        return int((common - 1).bit_length())

    def _notes(self) -> tuple[str, ...]:
        """What a user must know to trust a result on this link."""
        return ()


class RationalLaw(Law):
    """A law whose every value is a fraction."""

    @abstractmethod
    def _failures(self, attempts: int) -> list[fmpq]:
        """f(1) to f(attempts)."""

    def _exact_outage(self) -> Fraction:
        return from_fmpq(self._failures(1)[0])

    def _outage_balls(self, bits: int) -> tuple[arb, arb]:
        outage = self._failures(1)[0]
        return arb(outage), arb(1 - outage)

    def _exact_table(self, attempts: int) -> LawTable[fmpq]:
        fail = [fmpq(1), *self._failures(attempts)]
        return LawTable(fail, [fmpq(0), *(before - after for before, after in pairwise(fail))])
