"""The Lagrangian bound: put a price on each attempt, and forget the budget.

No allocation within the budget costs less than the least of cost + price · (attempts − budget).
"""

from typing import NamedTuple

import numpy as np

from ...arrays import UNIT_ROUNDOFF, Floats, Ints
from .cost import TINY
from .graph import Graph, trimmed
from .lattice import Lattice, Stage


class Onward(NamedTuple):
    """A bound on the priced cost of a hop and all after it, with a row for each price.

    At a range it is base + cost.of(slope · share, passes). The deliveries that can follow are convex in
    the hop's share, so the straight line between their two ends lies above them.
    """

    base: Floats
    slope: Floats
    passes: Floats


class Relaxation:
    def __init__(self, lattice: Lattice, prices: Floats) -> None:
        self.lattice, self.prices, self.onward = lattice, prices, list[Onward]()
        cost = lattice.cost
        ends = np.zeros((len(prices), 2, len(lattice.stages[-1].layer.low)))
        for stage in reversed(lattice.stages):
            lattice.clock.check()
            head, (_, scaled_fail, passes) = stage.layer.head, stage.rates
            # What a packet that passed on a borrowed attempt is worth less than one that did not.
            gain = np.expm1(np.minimum(np.maximum(ends[:, 0] - ends[:, 1], 0) * cost.unit, 600))
            with np.errstate(over="ignore"):
                recovered = np.minimum(passes * gain / cost.unit / np.maximum(scaled_fail, TINY), 1)
            onward = Onward(
                ends[:, 0] + prices[:, None] * stage.layer.low,
                1 - recovered,
                passes + stage.rates.fail * recovered,
            )
            self.onward.append(onward)
            kept = onward.passes.take(head, 1)[:, None] if cost.reads_passes else onward.passes
            values = cost.of(onward.slope.take(head, 1)[:, None] * stage.shares, kept)
            values += onward.base.take(head, 1)[:, None]
            ends = np.minimum.reduceat(values, stage.starts[:-1], axis=2)
        self.onward.reverse()
        self.least = ends[:, 0, 0]

    def margin(self, limit: float) -> Floats:
        """For each price, more than the rounding error of a bound on an allocation below the limit."""
        largest = abs(limit) + self.prices * self.lattice.budget
        return 2 * self.lattice.cost.error(limit) + 12 * len(self.onward) * UNIT_ROUNDOFF * largest

    def at(self, rows: int | slice, hop: int, head: Ints, share: Floats) -> Floats:
        """The priced bound at some ranges of a hop, for one price or for several."""
        base, slope, passes = (table[rows] for table in self.onward[hop])
        cost = self.lattice.cost
        kept = passes.take(head, -1) if cost.reads_passes else passes
        return base.take(head, -1) + cost.of(slope.take(head, -1) * share, kept)

    def step(self, stage: Stage, edges: Ints | slice, share: Floats) -> Floats:
        """The shares of a hop along some edges, from those of the hop before."""
        cost, layer = self.lattice.cost, stage.layer
        passes = stage.passes_before[layer.tail[edges]] if cost.reads_passes else stage.passes_before
        return cost.step(stage.shares[0][edges], stage.rates.fail[layer.head[edges]], share, passes)

    def cheapest(self, rows: slice, left: int) -> list[int]:
        """The highest q of each range on a good path. Several prices steer it to spend `left` attempts."""
        node, share, path = 0, np.array(self.lattice.cost.source_share), []
        prices = self.prices[rows, None]
        for hop, stage in enumerate(self.lattice.stages):
            edges = slice(stage.starts[node], stage.starts[node + 1])
            head, shares = stage.layer.head[edges], self.step(stage, edges, share)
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
        room = limit + price * lattice.budget + self.margin(limit)[row]
        ends, keep = np.full((2, 1), cost.source_share), []
        before = np.zeros((2, 1))  # for each tail and end: the bound so far, less that on all that follows
        for hop, stage in enumerate(lattice.stages):
            lattice.clock.check()
            low, _, tail, head = stage.layer
            shares = self.step(stage, slice(None), ends.take(tail, 1))
            bounds = np.minimum(*(before.take(tail, 1) + self.at(row, hop, head, shares)))
            keep.append(bounds < room)
            kept = keep[-1].nonzero()[0]
            if not len(kept):
                return []
            head, shares = head[kept], shares.take(kept, 1)
            least, ends = np.full(len(low), 1e300), np.full((2, len(low)), [[1e300], [0.0]])
            np.minimum.at(least, head, bounds[kept])
            np.minimum.at(ends[0], head, np.minimum(*shares))
            np.maximum.at(ends[1], head, np.maximum(*shares))
            ends[0] = np.minimum(*ends)  # for the ranges that nothing reaches
            own = cost.of(ends, stage.rates.passes) + price * low
            before = least - self.at(row, hop, np.arange(len(low)), ends) + own
        return trimmed(lattice.graph, keep, lattice.budget)[0]
