"""The cost of an allocation is −ln(1 − PDP), which is a sum over its hops.

A hop's cost depends on one number, its *share*: of the packets that reach it, the share that it drops, or,
where nearly all packets are lost, the share that it passes on a borrowed attempt.
docs/optimisation.md derives the steps and their errors.
"""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np
from flint import arb

from ....numerics.wide import split_ball
from ...arrays import UNIT_ROUNDOFF, Floats
from ...problem import Outcome
from ..objective import SLACK, UNDERFLOW, Objective
from .sums import ROUNDINGS

TINY = 1e-300
_HEAVY_LOSS = 0.99
_HIGHEST_COST = 640.0  # deliveries of 1e-278


def _exponent(outcome: Outcome) -> int:
    return int(max(split_ball(outcome.dropped)[1], -(2**52)))


class Rates(NamedTuple):
    """For each range of a hop: f(q), the same in the units of the cost, and 1 − f(q)."""

    fail: Floats
    scaled_fail: Floats
    passes: Floats


class Cost(Objective):
    """Costs are in units of 2^`scale`, which is near the cost that it was made for."""

    scale = 0
    unit = 1.0
    source_share: float  # that of a hop that owns nothing and loses nothing, before the first
    reads_passes: bool  # if not, the arguments called `passes` need not be looked up

    def __init__(self, hops: int) -> None:
        self.hops = hops

    @abstractmethod
    def step(self, covered: Floats, fail: Floats, share: Floats, passes: Floats) -> Floats:
        """The next hop's share. `covered` is what it would be if this hop dropped nothing.

        `fail` is the next hop's f(q), and `passes` is this hop's 1 − f(q).
        """

    @abstractmethod
    def of(self, share: Floats, passes: Floats) -> Floats:
        """A hop's cost."""

    def highest_share(self, outcome: Outcome) -> float:
        """No allocation that is as good as the outcome has an edge whose `covered` share is above this."""
        return math.inf


class LightLoss(Cost):
    source_share, reads_passes = 0.0, False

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
        return abs(value) * roundings * UNIT_ROUNDOFF + 1e-200

    def suits(self, outcome: Outcome) -> bool:
        return _exponent(outcome) > self.scale - 8

    def step(self, covered: Floats, fail: Floats, share: Floats, passes: Floats) -> Floats:
        return np.maximum(covered - fail * share, 0) / (1 - share * self.unit)

    def of(self, share: Floats, passes: Floats) -> Floats:
        return np.log1p(share * -self.unit) * (-1 / self.unit)

    def highest_share(self, outcome: Outcome) -> float:
        return float(outcome.dropped * arb(2) ** -self.scale) * (1 + 1e-9) + 1e-200


class HeavyLoss(Cost):
    source_share, reads_passes = 1.0, True

    def value(self, outcome: Outcome) -> float:
        delivered = outcome.delivered
        return min(-float(delivered.log()), _HIGHEST_COST) if delivered > 0 else _HIGHEST_COST

    def as_pdp(self, value: float) -> arb:
        return 1 - arb(-value).exp() - UNDERFLOW

    def error(self, value: float) -> float:
        return (ROUNDINGS + 16 + 3 * value) * self.hops * UNIT_ROUNDOFF

    def slack(self, value: float) -> float:
        return SLACK + 4 * value * UNIT_ROUNDOFF

    def suits(self, outcome: Outcome) -> bool:
        return bool(outcome.dropped > _HEAVY_LOSS)

    def step(self, covered: Floats, fail: Floats, share: Floats, passes: Floats) -> Floats:
        return np.minimum(covered / np.maximum(passes + share, TINY), fail)

    def of(self, share: Floats, passes: Floats) -> Floats:
        return -np.log(np.maximum(passes + share, TINY))


def cost_for(hops: int, outcome: Outcome) -> Cost:
    return HeavyLoss(hops) if outcome.dropped > _HEAVY_LOSS else LightLoss(hops, outcome)
