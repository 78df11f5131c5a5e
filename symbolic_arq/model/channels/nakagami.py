"""Nakagami-m fading."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from ... import limits
from ...numerics.numbers import NumberLike, in_range
from .base import Combining, Fading
from .fading import FadingChannel
from .gain import Gain

if TYPE_CHECKING:
    import numpy as np
    from numpy.random import Generator
    from numpy.typing import NDArray


@dataclass(frozen=True, init=False, repr=False)
class Nakagami(FadingChannel):
    """Nakagami-m fading. With one antenna an attempt fails with chance P = γ(m, m(2^R − 1)/α) / Γ(m).

    Parameters
    ----------
    m
        The shape, at least 1/2. At m = 1 this is Rayleigh fading, and a larger m fades less.
    snr_db, rate, fading, combining, antennas, blocklength
        As for `Rician`.

    Examples
    --------
    >>> from symbolic_arq import pdp
    >>> pdp(Nakagami(2, snr_db=5, combining="chase"), q=[2, 1], digits=6)
    mpf('0.0246201')
    """

    rate: Fraction
    m: Fraction
    fading: Fading = "fast"
    combining: Combining = "none"
    antennas: int = 1
    blocklength: int | None = None

    def __init__(
        self,
        m: NumberLike,
        *,
        snr_db: NumberLike,
        rate: NumberLike = 1,
        fading: Fading = "fast",
        combining: Combining = "none",
        antennas: NumberLike = 1,
        blocklength: NumberLike | None = None,
    ) -> None:
        super().__init__(snr_db, rate, fading, combining, antennas, blocklength)
        self._store(m=in_range(m, "Nakagami's m", Fraction(1, 2), limits.NAKAGAMI_M))

    @property
    def _gain(self) -> Gain:
        return Gain(self.m, Fraction(0), self.m)

    def _draw_gains(self, rng: "Generator", count: int) -> "NDArray[np.float64]":
        return rng.gamma(float(self.m), 1 / float(self.m), count)
