"""A graph with the floats that a search needs on each of its ranges and edges."""

from typing import NamedTuple

import numpy as np
from flint import arb

from ...arrays import Floats, Ints, Mask
from ...problem import Outcome
from .corners import corners_of
from .cost import cost_for
from .graph import Graph, Layer, edge_count, trimmed
from .pairs import Pairs
from .surplus import useful_edges

_TRIMMED_ALWAYS = 100_000  # edges; in a larger graph it costs more than it saves


class Stage(NamedTuple):
    layer: Layer
    starts: Ints  # where the edges of each tail begin
    fail: Floats  # f(q), for each range
    passes: Floats  # 1 − f(q), for each range
    covered: Floats  # for each edge: see `Pairs.covered`
    shares: Floats  # for each edge, the hop's share at the two ends of its tail
    ends: Floats  # for each range, the best and the worst share that any prefix can give it


class Lattice:
    """The part of a graph that could do as well as `outcome` within the budget. It may have no stages.

    Leaving out surplus attempts may add `allowed` to its least PDP. If it has `corners`, the stages are
    theirs, and bound only a priced cost.
    """

    def __init__(self, pairs: Pairs, graph: Graph, budget: int, outcome: Outcome, allowed: arb) -> None:
        self.budget, self.clock, self.lends = budget, pairs.search.clock, pairs.lends
        self.cost = cost = cost_for(len(graph), outcome)
        laws, covered = pairs.along(graph, cost)
        most, useful = cost.highest_share(outcome), useful_edges(pairs.search, graph, allowed)
        keep = [mask & (shares <= most) for mask, shares in zip(useful, covered, strict=True)]
        self.graph, self.stages = graph, list[Stage]()
        if edge_count(graph) < _TRIMMED_ALWAYS or sum(map(np.count_nonzero, keep)) < edge_count(graph):
            self.graph, kept = trimmed(graph, keep, budget)
            covered = [shares[chosen] for shares, chosen in zip(covered, kept, strict=False)]
        self.corners = corners = corners_of(pairs.search, self.graph, outcome) if self.graph else None
        if corners:
            graph = corners.graph
            laws, covered = pairs.along(graph, cost)
        ends = np.full((2, 1), cost.source_share)
        for hop, layer in enumerate(graph if corners else self.graph):
            self.clock.check()
            law, chosen = laws[hop], graph[hop].low.searchsorted(layer.low)
            fail = law.fail.floats()[chosen]
            if corners:
                fail *= corners.relief[hop]
                covered[hop] *= corners.relief[hop][layer.head]
                if hop and self.lends:
                    covered[hop] *= corners.relief[hop - 1][layer.tail]
            stage = Stage(layer, layer.starts(), fail, law.passes[chosen], covered[hop], ends, ends)
            self.stages.append(stage)
            shares = self.step(hop, slice(None), ends.take(layer.tail, 1))
            ends = cost.ends(shares, layer.head, len(layer.low))
            self.stages[hop] = stage._replace(shares=shares, ends=ends)

    @property
    def size(self) -> float:
        """The mean number of edges in a stage."""
        return sum(len(stage.covered) for stage in self.stages) / len(self.stages)

    def part(self, keep: list[Mask]) -> Graph:
        """What is left of the graph, given the edges of the stages that stay."""
        if self.corners:
            keep = [
                np.bincount(origins[mask], minlength=len(layer.tail)) > 0
                for layer, origins, mask in zip(self.graph, self.corners.origins, keep, strict=True)
            ]
        return trimmed(self.graph, keep, self.budget)[0]

    def step(self, hop: int, edges: Ints | slice, share: Floats) -> Floats:
        """The shares of a hop along some edges, from those of the hop before."""
        stage, passing = self.stages[hop], np.ones_like(share)
        if hop:
            passing = self.cost.passing(share, self.stages[hop - 1].passes, stage.layer.tail[edges])
        return self.cost.step(stage.covered[edges], stage.fail[stage.layer.head[edges]], share, passing)
