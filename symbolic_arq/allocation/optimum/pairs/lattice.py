"""A graph with the floats that a search needs on each of its ranges and edges."""

from typing import NamedTuple

import numpy as np
from flint import arb

from ....numerics.wide import Wide
from ...arrays import Floats, Ints, Mask, delayed, scaled
from ...problem import Outcome, Search
from .cost import TINY, Cost, HeavyLoss, Rates, cost_for
from .graph import ENDLESS, SOURCE, Graph, Layer, edge_count, trimmed
from .sums import geometric_sums, pair_sums
from .surplus import useful_edges

_TRIMMED_ALWAYS = 100_000  # edges; in a larger graph it costs more than it saves


class Stage(NamedTuple):
    """A layer with its floats.

    `shares` has two rows, with an entry for each edge: this hop's share if the hop before dropped nothing,
    and if that hop passed on no packet with a borrowed attempt.
    """

    layer: Layer
    starts: Ints
    rates: Rates
    shares: Floats
    passes_before: Floats  # 1 − f(q) of the hop before, for each of its ranges


class _Highest(NamedTuple):
    """A hop's law at the highest q of each range. An endless range has q = 0 here."""

    q: Ints
    endless: Mask
    fail: Wide
    passes: Floats


_SOURCE = _Highest(SOURCE.high, np.array([False]), Wide(np.ones(1)), np.zeros(1))


def _products(before: Wide, here: Wide, layer: Layer, cost: Cost) -> Floats:
    """For each edge, the product of a value at its tail and one at its head, in the units of the cost."""
    if cost.scale > -500:  # then what underflows is nothing beside the limit
        return scaled(before, cost.scale, 600)[layer.tail] * here.floats()[layer.head]
    (first, first_exponent), (second, second_exponent) = before.parts, here.parts
    exponent = (first_exponent - cost.scale)[layer.tail] + second_exponent[layer.head]
    exponent = np.minimum(np.maximum(exponent, -1100), 200).astype(np.intc)
    return np.ldexp(first[layer.tail] * second[layer.head], exponent)


class Pairs:
    """The links of a chain as pairs of neighbours. Without cooperation, `lends` is false."""

    def __init__(self, search: Search, lends: bool) -> None:
        self.search, self.lends = search, lends
        self._geometric: dict[tuple[object, ...], Wide] = {}

    def highest(self, hop: int, layer: Layer) -> _Highest:
        endless = layer.high == ENDLESS
        q = np.where(endless, 0, layer.high)
        table = self.search.table(hop, int(q.max()))
        q = np.minimum(q, table.attempts)
        mantissa, exponent = table.fail.parts
        return _Highest(q, endless, Wide(mantissa[q] * ~endless, exponent[q]), table.passes[q] + endless)

    def _sums(self, hop: int, layer: Layer, before: _Highest, here: _Highest, cost: Cost) -> Floats:
        """The chance that the hop before succeeds on its own, and that this one then drops the packet.

        Under heavy loss, it is the chance that this one then succeeds on a borrowed attempt.
        """
        heavy, longest = isinstance(cost, HeavyLoss), int(before.q.max())
        lender, borrower = self.search.table(hop - 1, longest), self.search.table(hop, longest + 1)
        left = (delayed(Wide(lender.passes), 1) if heavy else lender.succeed)[: longest + 1]
        if borrower.independent:
            key = lender.link, borrower.link, heavy
            if key not in self._geometric or len(self._geometric[key].parts[0]) <= longest:
                if heavy:
                    left = left * borrower.succeed[1]
                self._geometric[key] = geometric_sums(left, borrower.fail)
            return _products(self._geometric[key][before.q], here.fail, layer, cost)
        # No allocation gives a hop more than the budget, so any law may stand past that.
        reach = np.arange(longest + here.q.max() + 1) + heavy
        borrower = self.search.table(hop, int(reach[-1]))
        right = (borrower.succeed if heavy else borrower.fail)[np.minimum(reach, borrower.attempts)]
        if heavy:
            right = right * (reach <= borrower.attempts)
        sums = pair_sums(left, right, before.q, here.q, layer.tail, layer.head, cost.scale, self.search.clock)
        return sums * ~here.endless[layer.head]

    def shares(self, hop: int, layer: Layer, before: _Highest, here: _Highest, cost: Cost) -> Floats:
        heavy, shares = isinstance(cost, HeavyLoss), np.zeros((2, len(layer.tail)))
        if not (hop and self.lends):
            shares[:] = 0 if heavy else scaled(here.fail, cost.scale)[layer.head]
            return shares
        sums = self._sums(hop, layer, before, here, cost)
        passes = np.maximum(before.passes, TINY)[layer.tail]
        if heavy:
            fail = here.fail.floats()[layer.head]
            shares[0] = np.where(before.endless[layer.tail], fail, sums)
            shares[1] = np.minimum(shares[0] / passes, fail)
        else:
            shares[0] = sums + _products(before.fail, here.fail, layer, cost)
            shares[1] = np.minimum(sums, shares[0] * passes) / passes
        return shares


class Lattice:
    """The part of a graph that could do as well as `outcome` within the budget. It may have no stages.

    Leaving out surplus attempts may add `allowed` to its least PDP.
    """

    def __init__(self, pairs: Pairs, graph: Graph, budget: int, outcome: Outcome, allowed: arb) -> None:
        self.budget, self.clock, self.lends = budget, pairs.search.clock, pairs.lends
        self.cost = cost = cost_for(len(graph), outcome)
        shares, laws = [], [_SOURCE]
        for hop, layer in enumerate(graph):
            self.clock.check()
            laws.append(pairs.highest(hop, layer))
            shares.append(pairs.shares(hop, layer, laws[-2], laws[-1], cost))
        most = cost.highest_share(outcome)
        useful = useful_edges(pairs.search, graph, allowed)
        keep, self.graph = (
            [mask & (rows[0] <= most) for mask, rows in zip(useful, shares, strict=True)],
            graph,
        )
        if edge_count(graph) < _TRIMMED_ALWAYS or not all(mask.all() for mask in keep):
            self.graph, kept = trimmed(graph, keep, budget)
            shares = [rows.take(chosen, 1) for rows, chosen in zip(shares, kept, strict=False)]
        self.stages: list[Stage] = []
        passes = _SOURCE.passes
        for hop, layer in enumerate(self.graph):
            law, chosen = laws[hop + 1], graph[hop].low.searchsorted(layer.low)
            rates = Rates(law.fail.floats()[chosen], scaled(law.fail, cost.scale)[chosen], law.passes[chosen])
            self.stages.append(Stage(layer, layer.starts(), rates, shares[hop], passes))
            passes = rates.passes
