"""Rician fading, the paper's channel."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import arb

from ... import limits
from ...errors import InputError, LimitError, quoted
from ...numerics.balls import accurate, ball
from ...numerics.marcum import marcum_tails
from ...numerics.numbers import NumberLike, in_range, to_probability
from .base import Channel

if TYPE_CHECKING:
    from numpy.random import Generator


@dataclass(frozen=True, init=False, repr=False)
class Rician(Channel):
    """Rician fading, given by the LOS share of the power `los` = c, or by `k_factor` = c/(1 − c).

    P = 1 − Q_1(√(2K), √(2(1 + K)(2^R − 1)/α)). The K-factor is linear, not in dB.
    At c = 0 this is Rayleigh fading, and at c = 1 the channel is fixed.

    >>> Rician(k_factor=1, snr_db=10)
    Rician(los=0.5, snr_db=10, rate=1)
    """

    los: Fraction

    def __init__(
        self,
        los: NumberLike | None = None,
        *,
        k_factor: NumberLike | None = None,
        snr_db: NumberLike,
        rate: NumberLike = 1,
    ) -> None:
        if (los is None) == (k_factor is None):
            raise InputError("A Rician link needs either los or k_factor, and not both.")
        if k_factor is not None:
            k = in_range(k_factor, "The K-factor", 0, limits.K_FACTOR)
            los = k / (1 + k)
        assert los is not None
        share = to_probability(los, "The LOS component")
        if 0 < 1 - share < Fraction(1, 1 + limits.K_FACTOR):
            raise LimitError(
                f"The LOS component {quoted(los)} means a K-factor above {limits.K_FACTOR:,}, the limit. "
                "Use 1 for a channel that does not fade."
            )
        super().__init__(snr_db=snr_db, rate=rate)
        self._store(los=share)

    @property
    def k_factor(self) -> Fraction | float:
        """K = c/(1 − c), which is infinite for a channel that does not fade."""
        return self.los / (1 - self.los) if self.los < 1 else math.inf

    def _exact_outage(self) -> Fraction | None:
        if self.los < 1:
            return None
        # 2^R − 1 = 10^(dB/10) has this one rational solution, so balls decide every other case.
        if self.rate == 1 and self.snr_db == 0:
            return Fraction(0)
        excess, _ = accurate(lambda _: (self._threshold() - 1, arb(1)), 8)
        return Fraction(int(excess > 0))

    def _tails(self, threshold: arb, bits: int) -> tuple[arb, arb]:
        scattered = 1 - self.los
        return marcum_tails(Fraction(1), ball(self.los / scattered), threshold / ball(scattered), bits)

    def _near_zero(self) -> tuple[Fraction, arb] | None:
        if self.los == 1:
            return None
        k = ball(self.los / (1 - self.los))
        return Fraction(1), (1 + k) * (-k).exp()

    def _draw_gains(self, rng: "Generator", count: int) -> Any:
        # The scatter is circular, so the LOS part may lie on the real axis.
        h = rng.standard_normal((2, count))
        h *= float((1 - self.los) / 2) ** 0.5
        h[0] += float(self.los) ** 0.5
        h *= h
        return h[0] + h[1]


class Rayleigh(Rician):
    """Rayleigh fading: P = 1 − exp(−(2^R − 1)/α)."""

    def __init__(self, *, snr_db: NumberLike, rate: NumberLike = 1) -> None:
        super().__init__(0, snr_db=snr_db, rate=rate)

    def __repr__(self) -> str:
        return super().__repr__().replace("los=0, ", "")
