"""The proven optimum for any laws, semi-cumulative or without cooperation.

Each round bounds a graph of ranges, takes a good allocation from the bound, drops the edges that cannot
beat the incumbent, and splits the ranges that remain. Once each range is one q, a forward pass ends it.
"""

from collections.abc import Sequence
from copy import copy
from typing import NamedTuple

from flint import arb

from ...arrays import Floats
from ...problem import Search
from ..frontier import FIRST_WIDTH, forward, is_proved_by, wider
from ..guess import first_guess, lending_guess, rescaled
from ..objective import to_beat
from ..ties import NEAR_TIES, break_ties, first_of_its_kind, is_small
from .graph import ENDLESS, Graph, edge_count, first_graph, is_exact
from .lattice import Lattice
from .pairs import Pairs
from .prices import Prices
from .relaxation import Relaxation
from .space import PairSpace
from .splitting import refined

# The share of the PDP that leaving out surplus attempts may cost.
FORGONE = 1e-13


class Start(NamedTuple):
    """What an earlier search has learnt: every allocation that could be the answer is in the graph."""

    graph: Graph
    prices: Prices
    forgone: arb


def finite(path: Sequence[int], graph: Graph) -> list[int]:
    """A path's highest q, with the lowest for an endless range."""
    return [int(layer.low[-1]) if own == ENDLESS else own for own, layer in zip(path, graph, strict=True)]


class _Rounds:
    def __init__(self, search: Search, lends: bool, graph: Graph, prices: Prices) -> None:
        self.search, self.graph, self.budget = search, graph, search.problem.budget
        self.pairs, self.prices = Pairs(search, lends), prices
        self.keep_ties, self.width = is_small(search, self.budget) and search.forgone.is_zero(), FIRST_WIDTH

    def _limit(self, lattice: Lattice) -> float:
        return lattice.cost.limit(to_beat(self.search), self.keep_ties)

    def _try(self, relaxation: Relaxation, row: int) -> list[int]:
        path = relaxation.cheapest(slice(max(row - 2, 0), row + 3), self.budget)
        if any(q := finite(path, relaxation.lattice.graph)):
            self.search.consider(rescaled(q, self.budget))
        return path

    def _bound(self, lattice: Lattice, limit: float) -> tuple[Relaxation, int, list[int]]:
        def shortfall(relaxation: Relaxation) -> Floats:
            return limit - relaxation.least + relaxation.prices * self.budget

        for relaxation, row in self.prices.tuned(lattice, limit, shortfall):
            bound = limit - (shortfall(relaxation) + relaxation.margin(limit))[row]
            self.search.raise_lower(lattice.cost.floor(bound, limit))
            if self.prices.span > 4 and not self.search.is_sensible():  # in case the search is stopped
                self._try(relaxation, row)
        return relaxation, row, self._try(relaxation, row)

    def _forward(self, lattice: Lattice, limit: float) -> bool:
        search, space = self.search, PairSpace(self.prices.around(lattice, limit))
        while True:
            result = forward(search, space, limit, self.width)
            if is_proved_by(search, space, result, limit):
                if self.keep_ties:
                    break_ties(search, space, result)
                return True
            if not lattice.cost.suits(to_beat(search)):
                return False
            self.width = wider(self.width, space)
            if search.is_decided() or self._limit(lattice) < limit:
                self.graph = space.relaxation.pruned(0, self._limit(lattice)) or lattice.graph
                return False

    def is_last(self) -> bool:
        """Run one round."""
        search, bar = self.search, to_beat(self.search)
        self.keep_ties = self.keep_ties and edge_count(self.graph) <= 10 * NEAR_TIES
        allowed = arb(0) if self.keep_ties else search.lower.min(bar.delivered).lower().max(0) * FORGONE
        lattice = Lattice(self.pairs, self.graph, self.budget, bar, allowed)
        limit, exact, graph = self._limit(lattice), is_exact(lattice.graph), lattice.graph
        if graph and exact and edge_count(graph) <= 40 * len(graph) and self.prices.span < 4:
            return self._forward(lattice, limit)
        if graph:
            relaxation, row, path = self._bound(lattice, limit)
            if search.is_decided() or not lattice.cost.suits(to_beat(search)):
                self.graph, self.prices = graph, Prices()
                return False
            graph = relaxation.pruned(row, limit := self._limit(lattice))
        if not graph:
            search.raise_lower(lattice.cost.floor(limit, limit))
            if self.keep_ties:
                break_ties(search, None)
            return True
        if not is_exact(graph):
            self.graph = refined(graph, [own == ENDLESS for own in path], self.budget)
            return False
        self.graph, shrank = graph, edge_count(graph) < 0.7 * edge_count(lattice.graph)
        return False if shrank or lattice.corners else self._forward(lattice, limit)


def pair_search(search: Search, lends: bool, start: Start | None = None) -> None:
    # An optimum far below the target for which the graph was narrowed needs a finer one.
    if start is None or (search.target is None and start.forgone > search.outcome().dropped * FORGONE):
        guess = first_guess(search.problem)
        search.consider(lending_guess(search.problem) if lends else guess)
        start = Start(first_graph(guess, search.problem.budget), Prices(), arb(0))
    search.forgone = start.forgone
    rounds = _Rounds(search, lends, start.graph, copy(start.prices))
    while not search.is_decided():
        if (search.outcome().dropped.is_zero() and not rounds.keep_ties) or rounds.is_last():
            if search.target is None and search.forgone > search.outcome().dropped * 2 * FORGONE:
                return pair_search(search, lends)
            if not (search.complete or search.is_decided()):
                search.answer = first_of_its_kind(search, search.best())
            return
