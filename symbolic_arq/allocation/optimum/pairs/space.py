"""The prefixes of a lattice whose every range is one q."""

from collections.abc import Iterator

import numpy as np

from ...arrays import ranges
from ..frontier import Prefixes
from .graph import attempts_from
from .relaxation import Relaxation

_EDGES_AT_ONCE = 2**15


class PairSpace:
    """A prefix's state is its range, its last hop's share, and its cost before and after that hop."""

    widest = 1_000_000

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self.lattice = relaxation, relaxation.lattice
        self.objective = self.lattice.cost
        self.fewest, self.most = (attempts_from(self.lattice.graph, most=most) for most in (False, True))

    def start(self) -> Prefixes:
        return Prefixes.start(self.lattice.budget, np.array([0, self.objective.source_share, 0, 0]))

    def extend(self, hop: int, prefixes: Prefixes, limit: float) -> Iterator[Prefixes]:
        relaxation, stage, cost = self.relaxation, self.lattice.stages[hop], self.objective
        prices, margins = relaxation.prices[:, None], relaxation.margin(limit)[:, None]
        node, share, _, spent = prefixes.state.T
        tail = node.astype(np.int64)
        first, degrees = stage.starts[tail], stage.starts[tail + 1] - stage.starts[tail]
        rows = max(_EDGES_AT_ONCE // int(degrees.max()), 1)
        room = limit + margins[0] + prices[0] * prefixes.left - spent
        for row in range(0, len(tail), rows):
            counts = degrees[row : row + rows]
            edges = ranges(first[row : row + rows], counts)
            parent = np.arange(row, row + len(counts)).repeat(counts)
            head, shares = stage.layer.head[edges], self.lattice.step(hop, edges, share[parent])
            chosen = (relaxation.at(0, hop, head, shares) < room[parent]).nonzero()[0]
            left, nodes = prefixes.left[parent[chosen]], head[chosen]
            chosen = chosen[(self.fewest[hop][nodes] <= left) & (left <= self.most[hop][nodes])]
            parent, head, shares = parent[chosen], head[chosen], shares[chosen]
            before, left, own = spent[parent], prefixes.left[parent], stage.layer.low[head]
            bound = after = before + cost.of(shares, stage.passes, head)
            if hop + 1 < len(self.fewest):
                onward = relaxation.at(slice(None), hop, head, shares)
                bound = before + (onward - prices * left - margins).max(0)
            if not self.lattice.lends:  # then nothing but its cost bears on what follows a prefix
                before = after
            batch = Prefixes(parent, own, left - own, bound, np.array([head, shares, before, after]).T)
            yield batch.take((bound < limit).nonzero()[0])

    def undominated(self, prefixes: Prefixes) -> Prefixes:
        """With the same last q and attempts left, a prefix that costs more both before and after its last
        hop can never finish better.
        """
        _, _, before, after = prefixes.state.T
        group = prefixes.left * (prefixes.own.max() + 1) + prefixes.own
        order = np.lexsort((after, before, group))
        values, rank = np.unique(after[order], return_inverse=True)
        # Each group's keys lie below those of all earlier groups, so one running minimum serves them all.
        key = rank - group[order] * len(values)
        return prefixes.take(order[np.diff(np.minimum.accumulate(key), prepend=key[:1] + 1).nonzero()[0]])
