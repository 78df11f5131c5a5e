"""The normal approximation of a short packet's error, averaged over the fading."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from flint import acb, arb

from ... import limits
from ...errors import LimitError
from ...numerics.balls import ball
from ...numerics.quadrature import Factor, peak_of, product_integral, reach
from .gain import Gain

if TYPE_CHECKING:
    import numpy as np
    from numpy.random import Generator
    from numpy.typing import NDArray

# The integral aims this far short of the working precision, which its rounding errors use up.
_SLACK_BITS = 36
# The digits that users may ask for, and what the callers add to decide the last of them.
_MOST_BITS = limits.SHORT_PACKET_DIGITS * 10 // 3 + 200


class ShortPacket(NamedTuple):
    """At SNR γ a packet fails with chance ε = Q(x), x = √n (ln(1 + γ) − R ln 2) / √(1 − (1 + γ)^−2).

    x rises with γ, so ε falls. The integrals run over v = ln γ.
    """

    blocklength: int
    rate: Fraction

    def mean_tails(self, gain: Gain | None, branches: int, snr: arb, bits: int) -> tuple[arb, arb]:
        """E[ε] and E[1 − ε] at γ = `snr` × the gain, which is `branches` if it does not fade."""
        if gain is None:
            v = (snr * branches).log()
            return _Chance(self, True).at(v), _Chance(self, False).at(v)
        _require_affordable(bits)
        density = _Density(gain, snr)
        mean = float((ball((gain.shape + gain.centre) / gain.scale) * snr).log())
        # The smaller of the two is integrated, and the other is 1 minus it.
        errors_are_rare = mean > self._turn()
        small = self._mean(_Chance(self, errors_are_rare), density, mean, bits)
        return (small, 1 - small) if errors_are_rare else (1 - small, small)

    def _turn(self) -> float:
        """The v at which ε = 1/2."""
        return float((ball(self.rate) * arb.const_log2()).expm1().log())

    def _mean(self, chance: "_Chance", density: "_Density", mean: float, bits: int) -> arb:
        # A short block blurs the threshold over SNRs up to about 1/n, however low the rate.
        marks = (mean, self._turn(), -math.log(self.blocklength))
        peak = peak_of([chance, density], min(marks) - 20, max(marks) + 20)
        tolerance = peak.area * arb(2) ** (_SLACK_BITS - bits)

        # Beyond each end the chance lies between its value there and its limit.
        def below(v: arb) -> arb:
            return density.tails(v, bits)[0] * chance.at(v).union(arb(int(chance.of_error)))

        def above(v: arb) -> arb:
            return density.tails(v, bits)[1] * chance.at(v).union(arb(int(not chance.of_error)))

        (start, head), (stop, tail) = reach(below, peak, -1, tolerance), reach(above, peak, 1, tolerance)
        return head + product_integral([chance, density], start, stop, tolerance) + tail

    def moment(self, order: Fraction, bits: int) -> arb:
        """∫ ε d(γ^order): what takes the place of (2^R − 1)^order in the high-SNR law."""
        _require_affordable(bits)
        bits -= _SLACK_BITS // 2
        d, n, nats = ball(order), self.blocklength, ball(self.rate) * arb.const_log2()
        chance, power = _Chance(self, True), _Power(d)
        marks = (self._turn(), -math.log(n), float(nats + d / n))
        peak = peak_of([chance, power], min(marks) - 20, max(marks) + 20)
        tolerance = peak.area * arb(2) ** -bits

        def below(v: arb) -> arb:
            return (d * v).exp() * chance.at(v).union(arb(1))

        def above(v: arb) -> arb:
            # Past v = R ln 2, ε ≤ exp(−n (v − R ln 2)²/2), whose logarithm lies under its tangent.
            slope = n * (v - nats) - d
            bound = power.at(v) * (-n * (v - nats) ** 2 / 2).exp() / slope
            return arb(0).union(bound) if slope > 0 else arb.nan()

        (start, head), (stop, tail) = reach(below, peak, -1, tolerance), reach(above, peak, 1, tolerance)
        return head + product_integral([chance, power], start, stop, tolerance) + tail

    def draw_errors(self, rng: "Generator", snrs: "NDArray[np.float64]") -> "NDArray[np.bool_]":
        """Draw each block's information density, which the approximation takes as normal."""
        import numpy as np

        capacity = np.log1p(snrs)
        spread = np.sqrt(-np.expm1(-2 * capacity) / self.blocklength)
        density: NDArray[np.float64] = capacity + spread * rng.standard_normal(len(snrs))
        return density < float(self.rate) * math.log(2)


def _require_affordable(bits: int) -> None:
    if bits > _MOST_BITS:
        raise LimitError(
            f"A link with a blocklength is evaluated to at most {limits.SHORT_PACKET_DIGITS} digits. "
            "Ask for fewer."
        )


class _Chance(Factor):
    """ε or 1 − ε, as erfc(w)/2."""

    def __init__(self, packet: ShortPacket, of_error: bool) -> None:
        self.of_error, self._nats = of_error, ball(packet.rate) * arb.const_log2()
        self._scale = (arb(packet.blocklength) / 2).sqrt() * (1 if of_error else -1)

    def at(self, v: arb) -> arb:
        capacity = v.exp().log1p()
        return (self._scale * (capacity - self._nats) * (-(-2 * capacity).expm1()).rsqrt()).erfc() / 2

    def bound(self, box: acb) -> arb:
        snr = box.exp()
        capacity = snr.log1p()
        dispersion = -(-2 * capacity).expm1()
        if not (snr.real > -0.5 and dispersion.real > 0):  # near a branch cut
            return arb.nan()
        w = self._scale * (capacity - self._nats) * dispersion.rsqrt()
        # |erfc(a + ib)| ≤ exp(b²) erfc(a), by integrating along a horizontal line.
        return (w.imag.abs_upper() ** 2).exp() * w.real.lower().erfc() / 2


class _Density(Factor):
    """The density of v: y^M e^(−y−λ) F(λy) at y = e^v · scale/α, where F(z) = Σ z^k / (k! Γ(M + k))."""

    def __init__(self, gain: Gain, snr: arb) -> None:
        self._gain, self._snr, self._shift = gain, snr, (ball(gain.scale) / snr).log()
        self._shape, self._centre = ball(gain.shape), ball(gain.centre)
        self._constant = self._shape.rgamma()

    def tails(self, v: arb, bits: int) -> tuple[arb, arb]:
        return self._gain.tails(v.exp() / self._snr, bits)

    def _with_decay(self, log_y: arb, decay: arb) -> arb:
        """The density, with e^(−decay) in the place of e^(−y)."""
        value = (self._shape * log_y - decay - self._centre).exp() * self._constant
        return value * (self._centre * log_y.exp()).hypgeom_0f1(self._shape) if self._gain.centre else value

    def at(self, v: arb) -> arb:
        log_y = v + self._shift
        return self._with_decay(log_y, log_y.exp())

    def bound(self, box: acb) -> arb:
        # |F(z)| ≤ F(|z|), and |e^(−y)| = exp(−|y| cos θ). With |y| replaced by its tangent in ln |y|,
        # the logarithm of that bound is convex, so it is largest at an end.
        log_y, cosine = box.real + self._shift, box.imag.abs_upper().cos()
        if not box.imag.abs_upper() < 1.5:
            return arb.nan()
        middle = log_y.mid()
        slope = middle.exp() * cosine
        low, high = (self._with_decay(s, slope * (1 + s - middle)) for s in (log_y.lower(), log_y.upper()))
        return low + high


class _Power(Factor):
    """The derivative of γ^d = e^(dv)."""

    def __init__(self, order: arb) -> None:
        self._order = order

    def at(self, v: arb) -> arb:
        return self._order * (self._order * v).exp()

    def bound(self, box: acb) -> arb:
        return self.at(box.real.upper())
