"""What every fading channel shares: an SNR, a rate, and the outage event."""

import copy
from abc import abstractmethod
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING, Any, Self

from flint import arb

from ... import limits
from ...errors import InputError
from ...numerics.balls import accurate, ball
from ...numerics.numbers import NumberLike, in_range, plain
from ..laws.base import Law

if TYPE_CHECKING:
    from numpy.random import Generator


@dataclass(frozen=True, repr=False)
class Channel(Law):
    """A fading link with E|h|² = 1. An attempt fails when `rate` > log2(1 + |h|² α).

    `snr_db` is the mean SNR α in dB, and `rate` is in bits per channel use.
    """

    snr_db: Fraction
    rate: Fraction

    def __init__(self, *, snr_db: NumberLike, rate: NumberLike = 1) -> None:
        self._store(snr_db=_to_snr(snr_db), rate=in_range(rate, "The rate", 0, limits.RATE))
        if self.rate == 0:
            raise InputError("The rate must be above 0 bits per channel use.")

    def at_snr(self, snr_db: NumberLike) -> Self:
        """The same channel at another SNR."""
        moved = copy.copy(self)
        moved._store(snr_db=_to_snr(snr_db))
        return moved

    def __repr__(self) -> str:
        names = [field.name for field in fields(self)]
        texts = {name: plain(getattr(self, name)) for name in names[2:] + names[:2]}
        return f"{type(self).__name__}({', '.join(f'{name}={text}' for name, text in texts.items())})"

    def _store(self, **values: Fraction) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _threshold(self) -> arb:
        """(2^R − 1)/α: the gain |h|² below which an attempt fails."""
        return (ball(self.rate) * arb.const_log2()).expm1() / linear_snr(self.snr_db)

    @property
    def _independent(self) -> bool:
        return True

    def _outage_balls(self, bits: int) -> tuple[arb, arb]:
        return channel_balls(self, bits)

    @abstractmethod
    def _tails(self, threshold: arb, bits: int) -> tuple[arb, arb]:
        """Balls around P(|h|² < threshold) and its complement, at the current precision `bits`."""

    @abstractmethod
    def _near_zero(self) -> tuple[Fraction, arb] | None:
        """(d, c) with P(|h|² < t) ~ c t^d as t → 0, or None if that chance is 0 for small t."""

    @abstractmethod
    def _draw_gains(self, rng: "Generator", count: int) -> Any:
        """An array of `count` independent draws of |h|²."""


def _to_snr(snr_db: NumberLike) -> Fraction:
    return in_range(snr_db, "The SNR in dB", *limits.SNR_DB)


def linear_snr(snr_db: Fraction) -> arb:
    return (ball(snr_db / 10) * arb.const_log10()).exp()


@lru_cache(maxsize=4096)
def channel_balls(channel: Channel, bits: int) -> tuple[arb, arb]:
    return accurate(lambda working: channel._tails(channel._threshold(), working), bits)
