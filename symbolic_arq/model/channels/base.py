"""What every channel shares: an SNR, and a way in which one attempt follows another."""

import copy
from abc import abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, get_args

from flint import arb

from ... import limits
from ...errors import InputError, one_of
from ...numerics.balls import ball
from ...numerics.numbers import NumberLike, in_range
from ..laws.enclosed import EnclosedLaw
from ..leading import ZERO, Leading, leading_difference
from ..weights import LawTable, Odds, Weights

if TYPE_CHECKING:
    from ...numerics import wide

Fading: TypeAlias = Literal["fast", "slow"]
Combining: TypeAlias = Literal["none", "chase"]


@dataclass(frozen=True, repr=False)
class Channel(EnclosedLaw):
    """A link whose failure law depends on its mean SNR, so that `sweep` and `lowest_snr` can move it.

    It is the base of `Rician`, `Rayleigh`, `Nakagami`, `CustomChannel` and `ErrorCurve`. It is not for
    subclassing: for a model of your own, use one of the last two.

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
        return to_snr(snr_db)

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
        return self.fading == "slow" and self.combining == "none"

    @abstractmethod
    def _high_snr(self, attempts: int, bits: int) -> Leading[arb]:
        """(d, c) with f(attempts) ~ c α^(−d) as the linear SNR α grows."""

    def _float_tails(self, attempts: int, snr_db: "wide.Floats") -> "wide.Tails | None":
        """f(attempts) and its complement at each SNR, in floats. None, or a NaN, leaves it to the balls."""
        return None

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


def to_snr(snr_db: NumberLike) -> Fraction:
    return in_range(snr_db, "The SNR in dB", *limits.SNR_DB)
