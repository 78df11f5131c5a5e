"""A link is its failure law f(n): the chance that its first n attempts all fail."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING, TypeAlias

from flint import arb, fmpq, fmpz

from ...numerics.balls import ball, log_of, precision
from ...numerics.numbers import from_fmpq
from ..leading import Leading, constant
from ..weights import LawTable, Odds, Weights

if TYPE_CHECKING:
    import numpy as np
    from numpy.random import Generator
    from numpy.typing import NDArray

# Takes the indices of the packets that make their attempt n, and n. Marks those whose attempt fails.
Sampler: TypeAlias = Callable[["NDArray[np.intp]", int], "NDArray[np.bool_]"]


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

    def _log_table(self, attempts: int) -> "tuple[NDArray[np.float64], NDArray[np.float64]]":
        """The natural logarithms of `_ball_table` in floats. A law may know a quicker way."""
        import numpy as np

        with precision(64):
            fail, succeed = self._ball_table(attempts, 64)
            return np.array(list(map(log_of, fail))), np.array(list(map(log_of, succeed)))

    def _failure(self, attempts: int, bits: int) -> arb:
        """f(attempts) alone. A law that can find it without the whole table should."""
        return self._ball_table(attempts, bits).fail[attempts]

    def _denominator_bits(self, attempts: int) -> int:
        """A bound on the length of the exact table's common denominator."""
        common = fmpz(1)
        for value in self._exact_table(attempts).fail:
            common = common.lcm(value.q)
        return int((common - 1).bit_length())

    def _exact_floor(self) -> Fraction | None:
        """The limit of f(n), if it is known and rational."""
        return None

    def _floor(self, bits: int) -> arb:
        """The limit of f(n) where it is known, and otherwise 0."""
        return ball(self._exact_floor() or 0)

    def _leading_weights(self, attempts: int, snr_db: Fraction, bits: int) -> Weights[Leading[arb]]:
        """The law's leading terms in 1/α, where α is the chain's SNR, which is now `snr_db`."""
        if self._independent:
            return Odds(*map(constant, self._outage_balls(bits)))
        fail, succeed = self._ball_table(attempts, bits)
        return LawTable(list(map(constant, fail)), list(map(constant, succeed)))

    def _sampler(self, rng: "Generator", packets: int) -> Sampler:
        """Random attempts for one batch of packets. It is asked about n = 1, 2, … in turn.

        This one draws from the law itself. A link with gains or states should draw those instead.
        """

        def fails_again(n: int) -> float:
            with precision(64):
                if self._independent:
                    return float(self._outage_balls(64)[0])
                before = self._failure(n - 1, 64)
                return 0.0 if before.is_zero() else float(self._failure(n, 64) / before)

        return lambda trying, n: rng.random(len(trying)) < fails_again(n)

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
        return exact_table(self._failures(attempts))


def exact_table(failures: list[fmpq]) -> LawTable[fmpq]:
    """The table of f(1), f(2), …"""
    fail = [fmpq(1), *failures]
    return LawTable(fail, [fmpq(0), *(before - after for before, after in pairwise(fail))])
