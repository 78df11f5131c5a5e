"""The objective of a search under any rule: the PDP or, where most packets are lost, minus the deliveries."""

from collections.abc import Sequence

import numpy as np
from flint import arb

from ...arrays import UNIT_ROUNDOFF, Floats
from ...problem import Outcome
from ..objective import UNDERFLOW, Objective

_SMALLEST_FLOAT = 1e-250


class Chance(Objective):
    """A PDP too small for floats is computed on arrays of balls instead, which is slower."""

    roundings = 0  # the most that a term takes; the space sets it

    def __init__(self, outcome: Outcome, drops_only: bool) -> None:
        self._drops_only = drops_only
        self.counts_drops, self.in_balls = self._kind(outcome)

    def _kind(self, outcome: Outcome) -> tuple[bool, bool]:
        return self._drops_only or not outcome.dropped > 0.5, bool(0 < outcome.dropped < _SMALLEST_FLOAT)

    def array(self, balls: Sequence[arb]) -> Floats:
        return np.array(balls, dtype=object) if self.in_balls else np.array(list(map(float, balls)))

    def value(self, outcome: Outcome) -> float:
        value = outcome.dropped if self.counts_drops else -outcome.delivered
        return value if self.in_balls else float(value)

    def as_pdp(self, value: float) -> arb:
        return arb(value) + (not self.counts_drops)

    def error(self, value: float) -> float:
        if self.in_balls:
            return value * 2.0**-150
        return abs(value) * self.roundings * UNIT_ROUNDOFF + UNDERFLOW

    def suits(self, outcome: Outcome) -> bool:
        return self._kind(outcome) == (self.counts_drops, self.in_balls) or outcome.dropped.is_zero()
