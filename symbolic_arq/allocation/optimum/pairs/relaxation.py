"""The Lagrangian bound: put a price on each attempt, and forget the budget.

No allocation within the budget costs less than the least of cost + price · (attempts − budget).
"""

from typing import NamedTuple

import numpy as np

from ...arrays import UNIT_ROUNDOFF, Floats, Ints
from .cost import TINY
from .graph import Graph
from .lattice import Lattice, Stage

_CORNER_ERROR = 1e-10  # of the limit; a path through the ends of ranges can cost 20 times as much


class Onward(NamedTuple):
    """A bound on the priced cost of a hop and all after it, with a row for each price.

    At a range it is `base` plus the cost of the share `offset` + `slope` · share. The deliveries that can
    follow are convex in the hop's share, so the straight line between their two ends lies above them.
    """

    base: Floats
    offset: Floats
    slope: Floats


class Relaxation:
    def __init__(self, lattice: Lattice, prices: Floats) -> None:
        self.lattice, self.prices, self.onward = lattice, prices, dict[int, Onward]()
        later = np.zeros((2, len(prices), len(lattice.stages[-1].layer.low)))
        for hop, stage in reversed(list(enumerate(lattice.stages))):
            lattice.clock.check()
            self.onward[hop] = self._chord(stage, later)
            values = self.at(slice(None), hop, stage.layer.head, stage.shares[:, None])
            later = np.minimum.reduceat(values, stage.starts[:-1], axis=2)
        self.least = later[0, :, 0]

    def _chord(self, stage: Stage, later: Floats) -> Onward:
        """`later` is the priced cost of the later hops, for each end of this hop's shares."""
        unit, (best, worst) = self.lattice.cost.unit, stage.ends
        # At the worst end fewer of the packets that pass have borrowed, so more of them can lend.
        gain = np.expm1(np.minimum(np.maximum(later[0] - later[1], 0) * unit, 600)) / unit
        weight = self.lattice.cost.passing(worst, stage.passes) / np.maximum(abs(worst - best), TINY)
        with np.errstate(over="ignore"):
            recovered = np.minimum(gain * weight, 1)
        return Onward(later[0] + self.prices[:, None] * stage.layer.low, best * recovered, 1 - recovered)

    def margin(self, limit: float) -> Floats:
        """For each price, more than the rounding error of a bound on an allocation below the limit."""
        largest = abs(limit) + self.prices * self.lattice.budget
        cost, corners = self.lattice.cost, self.lattice.corners
        margin = 2 * cost.error(limit) + 12 * len(self.onward) * UNIT_ROUNDOFF * largest
        if corners:  # a random pick of ends averages the deliveries, not their logarithm: Hoeffding again
            margin += _CORNER_ERROR * limit + self.prices**2 * cost.unit * corners.spread
        return margin

    def at(self, rows: int | slice, hop: int, head: Ints, share: Floats) -> Floats:
        """The priced bound at some ranges of a hop, for one price or for several."""
        base, offset, slope = (table[rows].take(head, -1) for table in self.onward[hop])
        line = slope * share
        line += offset
        values = self.lattice.cost.of(line, self.lattice.stages[hop].passes, head)
        values += base
        return values

    def cheapest(self, rows: slice, left: int) -> list[int]:
        """The highest q of each range on a good path. Several prices steer it to spend `left` attempts."""
        node, share, path = 0, np.array(self.lattice.cost.source_share), []
        prices = self.prices[rows, None]
        for hop, stage in enumerate(self.lattice.stages):
            edges = slice(stage.starts[node], stage.starts[node + 1])
            head, shares = stage.layer.head[edges], self.lattice.step(hop, edges, share)
            best = (self.at(rows, hop, head, shares) - prices * left).max(0).argmin()
            node, share = head[best], shares[best]
            path.append(int(stage.layer.high[node]))
            left -= stage.layer.low[node]
        return path

    def pruned(self, row: int, limit: float) -> Graph:
        """The edges on which a path could cost less than the limit.

        A path's priced cost is the least one plus its reduced costs: what each of its edges adds to the
        bound. That depends on the share at the edge's tail, and is least at one end of the shares there.
        """
        lattice, price, cost = self.lattice, self.prices[row], self.lattice.cost
        room, keep = limit + price * lattice.budget + self.margin(limit)[row], []
        before = np.zeros((2, 1))  # for each end and tail: the bound so far, less that on all that follows
        for hop, stage in enumerate(lattice.stages):
            lattice.clock.check()
            low, _, tail, head = stage.layer
            bounds = np.minimum(*(before.take(tail, 1) + self.at(row, hop, head, stage.shares)))
            keep.append(bounds < room)
            if not keep[-1].any():
                return []
            least, ranges = np.full(len(low), np.inf), np.arange(len(low))
            np.minimum.at(least, head, bounds)
            own = cost.of(stage.ends, stage.passes, ranges) + price * low
            before = least - self.at(row, hop, ranges, stage.ends) + own
        return lattice.part(keep)
