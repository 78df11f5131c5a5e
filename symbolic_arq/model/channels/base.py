"""What every channel shares: an SNR, and a way in which one attempt follows another."""

import copy
from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, get_args

from flint import arb

from ... import limits
from ...errors import InputError, one_of
from ...numerics.balls import accurate, ball, precision
from ...numerics.numbers import NumberLike, in_range
from ..laws.base import Law
from ..leading import ZERO, Leading, leading_difference
from ..weights import LawTable, Odds, Weights

if TYPE_CHECKING:
    from ...numerics import wide

Fading: TypeAlias = Literal["fast", "slow"]
Combining: TypeAlias = Literal["none", "chase"]
Tails: TypeAlias = tuple[arb, arb]

# f(n − 1) − f(n) cancels about log2(n) bits. Where it cancels more, it is computed again.
_CANCELLED_BITS = 14


@dataclass(frozen=True, repr=False)
class Channel(Law):
    """A link whose failure law depends on its mean SNR, so that `sweep` and `lowest_snr` can move it.

    It is the base of `Rician`, `Rayleigh`, `Nakagami`, `CustomChannel` and `ErrorCurve`. For a model of
    your own, use one of the last two.

    Attributes
    ----------
    snr_db
        The mean SNR α in dB.
    rate
        R, in bits per channel use. It is None where the user's formula or curve already includes it.

    Examples
    --------
    >>> from symbolic_arq import Rayleigh
    >>> isinstance(Rayleigh(snr_db=10), Channel)
    True
    """

    snr_db: Fraction
    rate: Fraction | None

    # Settings default on the class, so that a pickle from before they existed still loads.
    fading = "fast"
    combining = "none"
    # False for a link that takes its chain's SNR, and cannot be evaluated before it has one.
    _has_snr = True

    def __init__(self, *, snr_db: NumberLike, rate: NumberLike | None = 1) -> None:
        self._store(snr_db=self._to_snr(snr_db), rate=None if rate is None else to_rate(rate))

    def at_snr(self, snr_db: NumberLike) -> Self:
        """The same channel at another SNR.

        Parameters
        ----------
        snr_db
            The new mean SNR in dB.

        Returns
        -------
        Channel
            A copy that differs only in its SNR.

        Examples
        --------
        >>> from symbolic_arq import Rayleigh
        >>> Rayleigh(snr_db=10, antennas=2).at_snr(20)
        Rayleigh(snr_db=20, rate=1, antennas=2)
        """
        moved = copy.copy(self)
        moved._store(snr_db=self._to_snr(snr_db))
        if not self._has_snr:
            moved._store(_has_snr=True)
        return moved

    def _store(self, **values: object) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _store_repetition(self, fading: str, combining: str) -> None:
        if fading is not Channel.fading:
            self._store(fading=one_of(fading, get_args(Fading), "kind of fading"))
        if combining is not Channel.combining:
            self._store(combining=one_of(combining, get_args(Combining), "kind of combining"))

    def _to_snr(self, snr_db: NumberLike) -> Fraction:
        return in_range(snr_db, "The SNR in dB", *limits.SNR_DB)

    def _snr_range(self) -> tuple[Fraction, Fraction]:
        return Fraction(limits.SNR_DB[0]), Fraction(limits.SNR_DB[1])

    def _snr_caveat(self) -> str | None:
        """Why the link may not improve at every step as the SNR rises."""
        return None

    @property
    def _independent(self) -> bool:
        return self.fading == "fast" and self.combining == "none"

    @property
    def _retries_are_futile(self) -> bool:
        """Whether every attempt shares the fate of the first."""
        return self.fading == "slow" and self.combining == "none"

    @abstractmethod
    def _tails(self, attempts: int, bits: int) -> Tails:
        """Balls around f(attempts) and its complement, at the current precision `bits`."""

    @abstractmethod
    def _high_snr(self, attempts: int, bits: int) -> Leading[arb]:
        """(d, c) with f(attempts) ~ c α^(−d) as the linear SNR α grows."""

    def _enclosed(self, attempts: int, bits: int) -> Tails:
        return accurate(lambda working: self._tails(attempts, working), bits)

    def _float_tails(self, attempts: int, snr_db: "wide.Floats") -> "wide.Tails | None":
        """f(attempts) and its complement at each SNR, in floats. None, or a NaN, leaves it to the balls."""
        return None

    def _outage_balls(self, bits: int) -> Tails:
        return _accurate_tails(self, 1, bits)

    def _failure(self, attempts: int, bits: int) -> arb:
        if attempts == 0:
            return arb(1)
        return _accurate_tails(self, 1 if self._retries_are_futile else attempts, bits)[0]

    def _floor(self, bits: int) -> arb:
        return self._failure(1, bits) if self._retries_are_futile else super()._floor(bits)

    def _step(self, attempts: int, bits: int) -> Tails:
        """f(n) and f(n − 1) − f(n), for n = `attempts` ≥ 2, each to `bits` good bits."""

        def step(before: Tails, after: Tails) -> Tails:
            return after[0], before[0] - after[0] if after[0].mid() < 0.5 else after[1] - before[1]

        pair = step(*(_accurate_tails(self, n, bits + _CANCELLED_BITS) for n in (attempts - 1, attempts)))
        if pair[1].rel_accuracy_bits() >= bits - 1:
            return pair
        return accurate(lambda more: step(self._tails(attempts - 1, more), self._tails(attempts, more)), bits)

    def _ball_table(self, attempts: int, bits: int) -> LawTable[arb]:
        if self._exact_outage() is not None:
            return super()._ball_table(attempts, bits)
        rows = [(arb(1), arb(0)), self._outage_balls(bits)][: attempts + 1]
        if self._retries_are_futile:
            rows += [(rows[-1][0], arb(0))] * (attempts - 1)
        else:
            known = _known_steps(self, bits)
            for n in range(len(known) + 2, attempts + 1):
                with precision(bits + 2 * _CANCELLED_BITS):
                    known[n] = self._step(n, bits)
            rows += [known[n] for n in range(2, attempts + 1)]
        return LawTable([fail for fail, _ in rows], [succeed for _, succeed in rows])

    def _leading_weights(self, attempts: int, snr_db: Fraction, bits: int) -> Weights[Leading[arb]]:
        def failure(n: int) -> Leading[arb]:
            term = self._high_snr(n, bits)
            if term.order is None:
                return ZERO
            return Leading(term.order, term.coefficient * linear_snr((snr_db - self.snr_db) * term.order))

        one = Leading(0, arb(1))
        if self._independent:
            return Odds(first := failure(1), leading_difference(one, first))
        distinct = min(attempts, 1) if self._retries_are_futile else attempts
        fail = [one, *map(failure, range(1, distinct + 1))]
        succeed, rest = [ZERO, *map(leading_difference, fail, fail[1:])], attempts + 1 - len(fail)
        return LawTable(fail + fail[-1:] * rest, succeed + [ZERO] * rest)


def to_rate(rate: NumberLike) -> Fraction:
    checked = in_range(rate, "The rate", 0, limits.RATE)
    if checked == 0:
        raise InputError("The rate must be above 0 bits per channel use.")
    return checked


def linear_snr(snr_db: Fraction) -> arb:
    return (ball(snr_db / 10) * arb.const_log10()).exp()


def exact_snr(snr_db: Fraction) -> Fraction | None:
    """The linear SNR, if it is rational."""
    return Fraction(10) ** int(snr_db / 10) if snr_db % 10 == 0 else None


@lru_cache(maxsize=8192)
def _accurate_tails(channel: Channel, attempts: int, bits: int) -> Tails:
    return channel._enclosed(attempts, bits)


@lru_cache(maxsize=1024)
def _known_steps(channel: Channel, bits: int) -> dict[int, Tails]:
    """A table that grows as longer ones are asked for. Keyed by n, so that threads agree."""
    return {}
