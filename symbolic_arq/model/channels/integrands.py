"""The factors of the short-packet integrals, as functions of v = ln γ, with bounds off the real line."""

from fractions import Fraction

from flint import acb, arb

from ...numerics.balls import ball, erfc
from ...numerics.quadrature import Bound, Factor
from .gain import Gain

# Within this of the real line, and so within π/2, e^v has a positive real part.
_STRIP = 1.5


class Chance(Factor):
    """The chance of an error, or of none: erfc(w)/2, with w = ±√(n/2) (C − R ln 2) / √V.

    C = ln(1 + γ) is the capacity in nats, and V = 1 − e^(−2C) the dispersion.
    """

    def __init__(self, blocklength: int, rate: Fraction, of_error: bool) -> None:
        self.of_error, self._nats = of_error, ball(rate) * arb.const_log2()
        self._scale = (arb(blocklength) / 2).sqrt() * (1 if of_error else -1)

    def at(self, v: arb) -> arb:
        capacity = v.exp().log1p()
        return erfc(self._scale * (capacity - self._nats) * (-(-2 * capacity).expm1()).rsqrt()) / 2

    def _argument(self, v: acb) -> tuple[acb, acb]:
        """w and its derivative. They are not finite near a branch cut."""
        snr = v.exp()
        capacity = snr.log1p()
        dispersion = -(-2 * capacity).expm1()
        if not (snr.real > -0.5 and dispersion.real > 0):
            return acb(arb.nan()), acb(arb.nan())
        excess, scale = capacity - self._nats, self._scale * dispersion.rsqrt()
        return excess * scale, scale * (1 - excess * (-2 * capacity).exp() / dispersion) / (1 + (-v).exp())

    def bounds(self, middle: arb, offset: acb) -> list[Bound]:
        # |erfc(a + ib)| ≤ exp(b²) erfc(a), by integrating along a horizontal line.
        w, slopes = self._argument(middle + offset)
        if not (w.is_finite() and slopes.is_finite()):
            return []
        centre, slope = (value.real for value in self._argument(acb(middle)))
        change = slopes * offset  # holds w − centre, by the mean value theorem
        growth = min(w.imag.abs_upper(), change.imag.abs_upper()) ** 2
        least = max(w.real.lower(), (centre + change.real).lower())
        most = min(w.real.upper(), (centre + change.real).upper())
        # ln erfc is concave, so it also lies under its tangent at the centre.
        height = erfc(centre)
        tangent = -2 * (-centre * centre).exp() / (arb.pi().sqrt() * height)
        bend = abs(tangent) * ((slopes - slope) * offset).real.abs_upper()
        return [
            Bound(growth + (erfc(least) / 2).abs_upper().log(), arb(0)),
            Bound((growth.exp() * (-most).erfc() / 2).abs_upper().log1p(), arb(0)),  # as 2 − erfc(−w)
            Bound(growth + (height / 2).log() + bend, tangent * slope),
        ]


class Density(Factor):
    """The density of v: y^M e^(−y−λ) F(λy) at y = e^v · scale/α, where F(z) = Σ z^k / (k! Γ(M + k))."""

    def __init__(self, gain: Gain, snr: arb) -> None:
        self._gain, self._snr, self._shift = gain, snr, (ball(gain.scale) / snr).log()
        self._shape, self._centre = ball(gain.shape), ball(gain.centre)
        self._constant = self._shape.rgamma() * (-self._centre).exp()

    def tails(self, v: arb, bits: int) -> tuple[arb, arb]:
        return self._gain.quick_tails(v.exp() / self._snr, bits)

    def _series(self, y: arb) -> arb:
        """e^(−λ) F(λy)."""
        if self._gain.centre == 0:
            return self._constant
        return self._constant * (self._centre * y).hypgeom_0f1(self._shape)

    def at(self, v: arb) -> arb:
        log_y = v + self._shift
        y = log_y.exp()
        return (self._shape * log_y - y).exp() * self._series(y)

    def bounds(self, middle: arb, offset: acb) -> list[Bound]:
        # |F(z)| ≤ F(|z|), whose logarithm is convex in ln |z| and so lies under its chord.
        # |e^(−y)| = exp(−|y| cos θ), and −|y| lies under its tangent in ln |y|.
        width, angle = offset.real.abs_upper(), offset.imag.abs_upper()
        if not angle < _STRIP:
            return []
        log_y = middle + self._shift
        decay = log_y.exp() * angle.cos()
        low, high = (self._series((log_y + side).exp()).abs_upper().log() for side in (-width, width))
        slope = self._shape - decay + (high - low) / (2 * width)
        return [Bound(self._shape * log_y - decay + (low + high) / 2, slope)]


class Power(Factor):
    """The derivative of γ^d = e^(dv)."""

    def __init__(self, order: arb) -> None:
        self._order = order

    def at(self, v: arb) -> arb:
        return self._order * (self._order * v).exp()

    def bounds(self, middle: arb, offset: acb) -> list[Bound]:
        return [Bound(self._order.log() + self._order * middle, self._order)]
