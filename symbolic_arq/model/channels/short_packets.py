"""The normal approximation of a short packet's error, averaged over the fading."""

import math
from fractions import Fraction
from typing import NamedTuple

from flint import arb

from ... import limits
from ...numerics.balls import ball
from ...numerics.quadrature import peak_of, product_integral, reach
from .gain import Gain
from .integrands import Chance, Density, Power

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
            return Chance(*self, True).at(v), Chance(*self, False).at(v)
        density = Density(gain, snr)
        mean = float((ball((gain.shape + gain.centre) / gain.scale) * snr).log())
        # The smaller of the two is integrated, and the other is 1 minus it.
        errors_are_rare = mean > self._turn()
        small = self._mean(Chance(*self, errors_are_rare), density, mean, bits)
        return (small, 1 - small) if errors_are_rare else (1 - small, small)

    def _turn(self) -> float:
        """The v at which ε = 1/2."""
        return float((ball(self.rate) * arb.const_log2()).expm1().log())

    def _mean(self, chance: Chance, density: Density, mean: float, bits: int) -> arb:
        # A short block blurs the threshold over SNRs up to about 1/n, however low the rate.
        marks = (mean, self._turn(), -math.log(self.blocklength))
        peak = peak_of([chance, density], min(marks) - 20, max(marks) + 20)

        # Beyond each end the chance lies between its value there and its limit.
        def below(v: arb) -> arb:
            return density.tails(v, bits)[0] * chance.at(v).union(arb(int(chance.of_error)))

        def above(v: arb) -> arb:
            return density.tails(v, bits)[1] * chance.at(v).union(arb(int(not chance.of_error)))

        (start, head), (stop, tail) = reach(below, peak, -1), reach(above, peak, 1)
        return head + product_integral([chance, density], start, stop, peak) + tail

    def moment(self, order: Fraction) -> arb:
        """∫ ε d(γ^order): what takes the place of (2^R − 1)^order in the high-SNR law."""
        d, n, nats = ball(order), self.blocklength, ball(self.rate) * arb.const_log2()
        chance, power = Chance(*self, True), Power(d)
        marks = (self._turn(), -math.log(n), float(nats + d / n))
        peak = peak_of([chance, power], min(marks) - 20, max(marks) + 20)

        def below(v: arb) -> arb:
            return (d * v).exp() * chance.at(v).union(arb(1))

        def above(v: arb) -> arb:
            # Past v = R ln 2, ε ≤ exp(−n (v − R ln 2)²/2), whose logarithm lies under its tangent.
            slope = n * (v - nats) - d
            bound = power.at(v) * (-n * (v - nats) ** 2 / 2).exp() / slope
            return arb(0).union(bound) if slope > 0 else arb.nan()

        (start, head), (stop, tail) = reach(below, peak, -1), reach(above, peak, 1)
        return head + product_integral([chance, power], start, stop, peak) + tail


def affordable_bits(bits: int) -> int:
    """The good bits to give a caller who works with `bits`.

    Callers work with far more bits than they print, and ask again if those do not decide. Past the limit
    on digits they are looking at an exact tie, which no precision would decide.
    """
    return 100 if bits <= 192 else bits - 48 if bits <= _MOST_BITS else 300
