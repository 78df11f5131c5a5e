"""The non-central gamma law, which holds Rician and Nakagami gains and their sums."""

from fractions import Fraction
from typing import NamedTuple

from flint import arb

from ...numerics.balls import ball
from ...numerics.marcum import chernoff_tails, marcum_tails, series_length

# A series of more terms takes longer than the integral whose ends it is to bound.
_LONG_SERIES = 5000


class Gain(NamedTuple):
    """A gain G with P(G < t) = 1 − Q_shape(√(2·centre), √(2·scale·t))."""

    shape: Fraction
    centre: Fraction
    scale: Fraction

    def summed(self, count: int) -> "Gain":
        """The law of the sum of `count` independent gains."""
        return self if count == 1 else Gain(self.shape * count, self.centre * count, self.scale)

    def tails(self, threshold: arb, bits: int) -> tuple[arb, arb]:
        """P(G < threshold) and its complement."""
        return marcum_tails(self.shape, ball(self.centre), ball(self.scale) * threshold, bits)

    def cost(self, threshold: arb, bits: int) -> int:
        """About how many terms `tails` sums."""
        return series_length(self.shape, ball(self.centre), ball(self.scale) * threshold, bits)

    def quick_tails(self, threshold: arb, bits: int) -> tuple[arb, arb]:
        """`tails`, or only bounds on them where they would take long."""
        if self.cost(threshold, bits) < _LONG_SERIES:
            return self.tails(threshold, bits)
        return chernoff_tails(self.shape, ball(self.centre), ball(self.scale) * threshold)

    def near_zero(self) -> arb:
        """c, with P(G < t) ~ c t^shape as t → 0."""
        shape = ball(self.shape)
        return ball(self.scale) ** shape * (-ball(self.centre)).exp() / (shape + 1).gamma()
