"""What a search minimises in floats, and how its bounds become bounds on the PDP."""

from abc import ABC, abstractmethod
from fractions import Fraction

from flint import arb

from ...numerics.balls import ball
from ..problem import Outcome, Search

# A search skips allocations that could beat the incumbent by less than this share.
SLACK = 2e-13
UNDERFLOW = 1e-280  # more than all that floats can lose below their normal range
_ABOVE_TARGET = Fraction(1, 10**9)


def ceiling(target: Fraction) -> Outcome:
    """A little above a target, so that ruling this out rules the target out despite rounding."""
    dropped = target + _ABOVE_TARGET * target * (1 - target)
    return Outcome(ball(dropped), ball(1 - dropped))


def to_beat(search: Search) -> Outcome:
    """The incumbent, unless the search only asks about a lower target, other than 0."""
    best = search.outcome()
    if search.target and (highest := ceiling(search.target)).dropped < best.dropped:
        return highest
    return best


class Objective(ABC):
    """A value that rises with the PDP. It is made to suit one outcome, and serves those near it."""

    @abstractmethod
    def value(self, outcome: Outcome) -> float: ...

    @abstractmethod
    def as_pdp(self, value: float) -> arb: ...

    @abstractmethod
    def error(self, value: float) -> float:
        """A bound on the rounding error of a forward pass, for allocations of at most this value."""

    @abstractmethod
    def suits(self, outcome: Outcome) -> bool: ...

    def slack(self, value: float) -> float:
        return SLACK * abs(value)

    def limit(self, outcome: Outcome, keep_ties: bool) -> float:
        """Only allocations whose computed bound is below this need a closer look."""
        value = self.value(outcome)
        return value + 2 * self.error(value) if keep_ties else value - self.slack(value)

    def floor(self, bound: float, limit: float) -> arb:
        """The PDP that no allocation goes below, if none that is under the limit goes below `bound`."""
        least = min(bound, limit)
        return self.as_pdp(least - self.error(least))
