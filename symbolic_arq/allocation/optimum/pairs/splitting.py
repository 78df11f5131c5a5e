"""A graph with narrower ranges, in which every edge of the old one has all its pieces."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....model.clock import Stopped
from ...arrays import Ints, ranges
from .graph import ENDLESS, Graph, Layer, power_of_two, widths

_GROWN_RANGES = 40
_MOST_PARTS = 8
_EVENLY_SPLIT = 600  # edges for each hop
EDGES = 10_000_000


class Pieces(NamedTuple):
    """A hop's new ranges, and the old range that each comes from."""

    low: Ints
    high: Ints
    parent: Ints


def _pieces(layer: Layer, width: int, grow: bool, budget: int) -> Pieces:
    endless = layer.high[-1] == ENDLESS
    sizes = layer.high - layer.low + 1
    counts = np.minimum(-(-sizes // width), _MOST_PARTS)
    if endless:  # it gives up its first stretch, in a few pieces
        sizes[-1] = min(layer.low[-1] + 1, budget + 1 - layer.low[-1])
        counts[-1] = min(-(-sizes[-1] // width), _GROWN_RANGES) if grow else 1
    parent = np.arange(len(counts)).repeat(counts)
    piece, start, size, count = ranges(counts * 0, counts), layer.low[parent], sizes[parent], counts[parent]
    low, high = start + size * piece // count, start + size * (piece + 1) // count - 1
    if endless and not grow:
        high[-1] = ENDLESS
    elif endless and high[-1] < budget:
        return Pieces(np.append(low, high[-1] + 1), np.append(high, ENDLESS), np.append(parent, parent[-1]))
    return Pieces(low, high, parent)


def _finer(graph: Graph, now: Ints) -> list[int]:
    """The next width of each hop's ranges.

    A bound is loose by the sum of the widths. So a large graph is split first where that adds few edges.
    """
    edges = np.array([*(len(layer.tail) for layer in graph), 0])
    if edges.sum() < _EVENLY_SPLIT * len(graph):
        parts = min(max(power_of_two((600 * len(graph) / edges.sum()) ** 0.5), 2), _MOST_PARTS)
        return [power_of_two(now.max() / parts)] * len(graph)
    load = edges[:-1] + edges[1:]
    worth = now / load * (load[now > 1].sum() / now[now > 1].sum())
    halvings = np.clip(np.floor(np.log2(worth) / 2 + 1.5), 0, 2)
    return [power_of_two(width) for width in now / 2**halvings]


def refined(graph: Graph, growing: Sequence[bool], budget: int) -> Graph:
    """Split the wide ranges. Where an endless range is `growing`, split only such ones."""
    now = widths(graph)
    if now.max() == 1:
        growing = [True] * len(graph)
    finer = [int(now.max())] * len(graph) if any(growing) else _finer(graph, now)
    pieces = [_pieces(*hop, budget) for hop in zip(graph, finer, growing, strict=True)]
    return [layer for layer, _ in divided(graph, pieces)]


def divided(graph: Graph, pieces: Sequence[Pieces]) -> Iterator[tuple[Layer, Ints]]:
    """Each hop with its new ranges, and for each new edge the old one that it comes from."""
    tails, edges = np.array([0]), 0
    for layer, (low, high, parent) in zip(graph, pieces, strict=True):
        first = parent.searchsorted(np.arange(len(layer.low) + 1))
        counts = (first[1:] - first[:-1])[layer.head]
        heads, starts = ranges(first[layer.head], counts), np.append(0, counts.cumsum())[layer.starts()]
        degrees = (starts[1:] - starts[:-1])[tails]
        if (edges := edges + int(degrees.sum())) > EDGES:
            raise Stopped("memory limit")
        tail, chosen = np.arange(len(tails)).repeat(degrees), ranges(starts[tails], degrees)
        yield Layer(low, high, tail, heads[chosen]), np.arange(len(counts)).repeat(counts)[chosen]
        tails = parent
