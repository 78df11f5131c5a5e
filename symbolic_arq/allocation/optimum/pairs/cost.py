"""The cost of an allocation is −ln(1 − PDP), which is a sum over its hops.

A hop's cost depends on one number, its *share*: of the packets that reach it, the share that it drops, or,
where nearly all packets are lost, the share that it passes on a borrowed attempt.
docs/optimisation.md derives the steps and their errors.
"""

import math
from abc import abstractmethod

import numpy as np
from flint import arb

from ....numerics.wide import split_ball
from ...arrays import UNIT_ROUNDOFF, Floats, Ints
from ...problem import Outcome
from ..objective import SLACK, UNDERFLOW, Objective
from .sums import ROUNDINGS

TINY = 1e-300
_HEAVY_LOSS = 0.99
_HIGHEST_COST = 640.0  # deliveries of 1e-278
_UNDERFLOW = 1e-200  # in the units of a light loss


def _exponent(outcome: Outcome) -> int:
    return int(max(split_ball(outcome.dropped)[1], -(2**52)))


class Cost(Objective):
    """Costs are in units of 2^`scale`, which is near the cost that it was made for.

    `passes[where]` is 1 − f(q) for each share, and is looked up only if it is needed.
    """

    scale, unit = 0, 1.0
    source_share: float  # that of a hop that owns nothing and loses nothing, before the first

    def __init__(self, hops: int) -> None:
        self.hops = hops

    @abstractmethod
    def passing(self, share: Floats, passes: Floats, where: Ints | slice = slice(None)) -> Floats:
        """Of the packets that reach a hop, those that pass it."""

    @abstractmethod
    def of(self, share: Floats, passes: Floats, where: Ints) -> Floats:
        """A hop's cost."""

    @abstractmethod
    def step(self, covered: Floats, fail: Floats, share: Floats, passing: Floats) -> Floats:
        """The next hop's share, given its `covered` share and its f(q)."""

    def ends(self, shares: Floats, head: Ints, count: int) -> Floats:
        """For each range, the best and the worst of the shares on its edges."""
        ends = np.full((2, count), [[np.inf], [0.0]])
        np.minimum.at(ends[0], head, np.minimum(*shares))
        np.maximum.at(ends[1], head, np.maximum(*shares))
        return ends

    def highest_share(self, outcome: Outcome) -> float:
        """No allocation that is as good as the outcome has an edge whose `covered` share is above this."""
        return math.inf


class LightLoss(Cost):
    source_share = 0.0

    def __init__(self, hops: int, outcome: Outcome) -> None:
        super().__init__(hops)
        self.scale = _exponent(outcome)
        self.unit = 2.0 ** max(self.scale, -200)  # any smaller one gives the same floats

    def value(self, outcome: Outcome) -> float:
        return float(-(-outcome.dropped).log1p() * arb(2) ** -self.scale)

    def as_pdp(self, value: float) -> arb:
        return -(-arb(value) * arb(2) ** self.scale).expm1()

    def error(self, value: float) -> float:
        roundings = 2.5 * (ROUNDINGS + 16) * math.exp(value * self.unit) + 3 * self.hops
        return abs(value) * roundings * UNIT_ROUNDOFF + _UNDERFLOW

    def suits(self, outcome: Outcome) -> bool:
        return _exponent(outcome) > self.scale - 8

    def passing(self, share: Floats, passes: Floats, where: Ints | slice = slice(None)) -> Floats:
        return 1 - share * self.unit

    def of(self, share: Floats, passes: Floats, where: Ints) -> Floats:
        values = share * -self.unit
        np.log1p(values, out=values)
        values *= -1 / self.unit
        return values

    def step(self, covered: Floats, fail: Floats, share: Floats, passing: Floats) -> Floats:
        return np.maximum(covered - fail * share, 0) / passing

    def highest_share(self, outcome: Outcome) -> float:
        return float(outcome.dropped * arb(2) ** -self.scale) * (1 + 1e-9) + _UNDERFLOW


class HeavyLoss(Cost):
    source_share = 1.0

    def value(self, outcome: Outcome) -> float:
        delivered = outcome.delivered
        return min(-float(delivered.log()), _HIGHEST_COST) if delivered > 0 else _HIGHEST_COST

    def as_pdp(self, value: float) -> arb:
        return 1 - arb(-value).exp() - UNDERFLOW

    def error(self, value: float) -> float:
        return (ROUNDINGS + 16 + 3 * abs(value)) * self.hops * UNIT_ROUNDOFF

    def slack(self, value: float) -> float:
        return SLACK + 4 * value * UNIT_ROUNDOFF

    def suits(self, outcome: Outcome) -> bool:
        return bool(outcome.dropped > _HEAVY_LOSS)

    def passing(self, share: Floats, passes: Floats, where: Ints | slice = slice(None)) -> Floats:
        return np.maximum(passes[where] + share, TINY)

    def of(self, share: Floats, passes: Floats, where: Ints) -> Floats:
        return -np.log(self.passing(share, passes, where))

    def step(self, covered: Floats, fail: Floats, share: Floats, passing: Floats) -> Floats:
        return np.minimum(covered / passing, fail)

    def ends(self, shares: Floats, head: Ints, count: int) -> Floats:
        return super().ends(shares, head, count)[::-1]


def cost_for(hops: int, outcome: Outcome) -> Cost:
    return HeavyLoss(hops) if outcome.dropped > _HEAVY_LOSS else LightLoss(hops, outcome)
