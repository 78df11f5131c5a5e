"""Forward passes over the lattice. A prefix is its edge and its last two cumulative drops."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...model.chain import Allocation
from ...model.clock import Stopped
from .lattice import Lattice, Layer
from .minimax import Array

_PREFIXES = 4_000_000


class Prefixes(NamedTuple):
    edge: Array
    parent: Array
    before: Array  # D_{j−1}
    now: Array  # D_j
    bound: Array

    def take(self, chosen: Array) -> "Prefixes":
        return Prefixes(*(column[chosen] for column in self))


Selection = Callable[[Prefixes], Prefixes]


def undominated(prefixes: Prefixes) -> Prefixes:
    """On one edge, a prefix that is no better in either drop can never finish better."""
    prefixes = prefixes.take(np.lexsort((prefixes.now, prefixes.before, prefixes.edge)))
    _, rank = np.unique(prefixes.now, return_inverse=True)
    # Each edge's keys lie below those of all earlier edges, so one running minimum serves them all.
    key = rank - prefixes.edge * len(rank)
    return prefixes.take(np.flatnonzero(np.diff(np.minimum.accumulate(key), prepend=key[:1] + 1)))


def most_promising(count: int) -> Selection:
    def select(prefixes: Prefixes) -> Prefixes:
        prefixes = undominated(prefixes)
        return prefixes.take(np.argsort(prefixes.bound, kind="stable")[:count])

    return select


def _extend(
    lattice: Lattice, layer: Layer, following: Layer, prefixes: Prefixes, limit: float
) -> list[Prefixes]:
    objective, rates, q = lattice.objective, following.rates, layer.q[prefixes.edge]
    found, size = [], 0
    for batch, counts, edges in following.successors(layer.left[prefixes.edge] - q):
        lattice.search.clock.check()
        parent = np.repeat(batch, counts)
        own, covers = following.q[edges], layer.rates.covers[q[parent]]
        earlier, before = prefixes.before[parent], prefixes.now[parent]
        drop = lattice.pair_drop(layer.rates, q[batch], counts, following, edges)
        now = drop + rates.passes[own] * before + rates.fails[own] * covers * earlier
        covered = covers * objective.alive(earlier)
        bound = (
            covered * following.if_covered[edges]
            + (objective.alive(before) - covered) * following.if_bare[edges]
        )
        if objective.counts_drops:
            bound += now
        found.append(Prefixes(edges, parent, before, now, bound).take(np.flatnonzero(bound <= limit)))
        size += len(found[-1].edge)
        if size > _PREFIXES:
            found = [undominated(_together(found))]
            size = len(found[0].edge)
            if size > _PREFIXES // 2:
                raise Stopped("memory limit")
    return found


def _together(batches: list[Prefixes]) -> Prefixes:
    return Prefixes(*map(np.concatenate, zip(*batches, strict=True)))


def forward(
    lattice: Lattice, value: float, select: Selection, most: int = 1
) -> list[tuple[float, Allocation]]:
    """Up to `most` whole allocations, best first, among those whose bound never passes `value`."""
    start, limit = np.array([lattice.objective.start]), lattice.objective.loosened(value)
    prefixes = Prefixes(np.array([0]), np.array([0]), start, start, start)
    trail = []
    for layer, following in pairwise(lattice.layers):
        batches = _extend(lattice, layer, following, prefixes, limit) if len(layer.q) else []
        if not batches:
            return []
        prefixes = select(_together(batches))
        lattice.search.candidates += len(prefixes.edge)
        trail.append((following.q[prefixes.edge], prefixes.parent.astype(np.int32)))
    best = np.argsort(prefixes.now, kind="stable")[:most]
    index: Array = best
    columns = []
    for q, parent in reversed(trail):
        columns.append(q[index].tolist())
        index = parent[index]
    return list(zip(prefixes.now[best].tolist(), zip(*columns[::-1], strict=True), strict=True))
