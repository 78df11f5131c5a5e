"""The allocations that are still in question: ranges of q at each hop, and the pairs of them that may meet.

A range is charged its lowest q and performs as its highest, so a bound on it holds for every q in it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import Ints, Mask

# The `high` of a range that has no end. Its hop never fails, and lends all that the next could need.
ENDLESS = 2**30
_FIRST_RANGES = 20


class Layer(NamedTuple):
    """One hop's ranges, in order. An edge joins range `tail` of the hop before to range `head` of this one.

    Edges are sorted by their tails.
    """

    low: Ints
    high: Ints
    tail: Ints
    head: Ints

    def starts(self) -> Ints:
        """Where the edges of each tail begin, followed by their number."""
        return self.tail.searchsorted(np.arange(self.tail[-1] + 2))


Graph: TypeAlias = list[Layer]


def edge_count(graph: Graph) -> int:
    return sum(len(layer.tail) for layer in graph)


def is_exact(graph: Graph) -> bool:
    return all((layer.low == layer.high).all() for layer in graph)


def widths(graph: Graph) -> Ints:
    """For each hop, the most q that any range holds, the endless one aside."""
    return np.array([(layer.high - layer.low)[layer.high < ENDLESS].max(initial=0) + 1 for layer in graph])


def power_of_two(least: float) -> int:
    """Ranges of such widths halve evenly, down to one q."""
    return 1 << max(math.ceil(math.log2(least)), 0)


def first_graph(typical: Sequence[int], budget: int) -> Graph:
    """Every allocation. `typical` only sets where the endless ranges begin; a poor one costs time."""
    caps = [
        min(2 * (own + after) + 2, budget + 1) for own, after in zip(typical, [*typical[1:], 0], strict=True)
    ]
    width = 1 if max(caps) <= 2 * _FIRST_RANGES else power_of_two(max(caps) / _FIRST_RANGES / 1.4)
    lows = [0]
    while lows[-1] < max(caps):
        lows.append(lows[-1] + min(lows[-1] // 2 or 1, width))
    graph, before, ends = [], 1, np.array(lows)
    for cap in caps:
        count = ends.searchsorted(cap) + 1
        low, high = ends[:count], np.append(np.minimum(ends[1:count] - 1, budget), ENDLESS)
        low, high = low[low <= budget], high[low <= budget]
        graph.append(Layer(low, high, *np.divmod(np.arange(before * len(low)), len(low))))
        before = len(low)
    return graph


def attempts_from(graph: Graph, *, most: bool = False) -> list[Ints]:
    """For each range, the fewest or the most attempts that its hop and the later ones are charged."""
    tables = [graph[-1].low]
    for layer, following in zip(graph[-2::-1], graph[::-1], strict=False):
        later = np.full(len(layer.low), -ENDLESS if most else ENDLESS)
        (np.maximum if most else np.minimum).at(later, following.tail, tables[-1][following.head])
        tables.append(layer.low + later)
    return tables[::-1]


def trimmed(graph: Graph, keep: Sequence[Mask], budget: int) -> tuple[Graph, list[Ints]]:
    """The kept edges that lie on a path within the budget, and their old indices. It may be empty."""
    chosen = [mask.nonzero()[0] for mask in keep]
    graph = [
        Layer(low, high, tail[k], head[k]) for (low, high, tail, head), k in zip(graph, chosen, strict=True)
    ]
    result, spent, number = [], np.array([0]), np.array([0])
    for hop, (layer, later) in enumerate(zip(graph, attempts_from(graph), strict=True)):
        before = spent[layer.tail]
        fits = (before + later[layer.head] <= budget).nonzero()[0]
        if not len(fits):
            return [], []
        head, spent = layer.head[fits], np.full(len(layer.low), ENDLESS)
        np.minimum.at(spent, head, before[fits])
        used, tail = spent < ENDLESS, number[layer.tail[fits]]
        spent, number, chosen[hop] = spent + layer.low, used.cumsum() - 1, chosen[hop][fits]
        result.append(Layer(layer.low[used], layer.high[used], tail, number[head]))
    return result, chosen
