"""Nakagami-m fading."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from flint import arb

from ... import limits
from ...numerics.balls import ball
from ...numerics.marcum import marcum_tails
from ...numerics.numbers import NumberLike, in_range
from .base import Channel

if TYPE_CHECKING:
    from numpy.random import Generator


@dataclass(frozen=True, init=False, repr=False)
class Nakagami(Channel):
    """Nakagami-m fading, m ≥ 1/2: P = γ(m, m(2^R − 1)/α) / Γ(m). At m = 1 it is Rayleigh."""

    m: Fraction

    def __init__(self, m: NumberLike, *, snr_db: NumberLike, rate: NumberLike = 1) -> None:
        super().__init__(snr_db=snr_db, rate=rate)
        self._store(m=in_range(m, "Nakagami's m", Fraction(1, 2), limits.MARCUM_ORDER))

    def _tails(self, threshold: arb, bits: int) -> tuple[arb, arb]:
        return marcum_tails(self.m, arb(0), ball(self.m) * threshold, bits)

    def _near_zero(self) -> tuple[Fraction, arb]:
        m = ball(self.m)
        return self.m, m**m / (m + 1).gamma()

    def _draw_gains(self, rng: "Generator", count: int) -> Any:
        return rng.gamma(float(self.m), 1 / float(self.m), count)
