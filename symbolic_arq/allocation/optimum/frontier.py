"""The forward pass: extend prefixes hop by hop, and keep those that a bound cannot exclude."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from ...model.chain import Allocation
from ...model.clock import Stopped
from ..arrays import Floats, Ints
from ..problem import Search
from .objective import Objective, to_beat

FIRST_WIDTH = 64
_STORED_PREFIXES = 50_000_000


class Prefixes(NamedTuple):
    """The first hops of many allocations. After the last hop, `bound` is an allocation's own value."""

    parent: Ints  # the index of each among the prefixes that are one hop shorter
    own: Ints  # its last q
    left: Ints  # the attempts that it leaves
    bound: Floats
    state: Floats  # a row for each, which only the space reads

    def take(self, chosen: Ints) -> "Prefixes":
        parent, own, left, bound, state = self
        return Prefixes(parent[chosen], own[chosen], left[chosen], bound[chosen], state[chosen])

    @staticmethod
    def start(budget: int, state: Floats) -> "Prefixes":
        return Prefixes(np.array([0]), np.array([0]), np.array([budget]), np.zeros(1), state[None])


class Space(Protocol):
    """The allocations of one problem, with a bound for each prefix."""

    @property
    def objective(self) -> Objective: ...

    @property
    def widest(self) -> int:
        """The most prefixes that memory allows at one hop."""

    def start(self) -> Prefixes: ...

    def extend(self, hop: int, prefixes: Prefixes, limit: float) -> Iterator[Prefixes]:
        """In batches, the extensions whose bound is below the limit."""

    def undominated(self, prefixes: Prefixes) -> Prefixes:
        """Leave out prefixes that can never finish better than one that stays."""


class Pass(NamedTuple):
    found: list[tuple[float, Allocation]]  # the best allocation first, and then its near ties
    cut: float  # the least bound of a prefix that there was no room for
    merged: bool  # whether dominance removed any


def _best(prefixes: Prefixes, count: int, cut: float) -> tuple[Prefixes, float]:
    if len(prefixes.own) <= count:
        return prefixes, cut
    order = np.argpartition(prefixes.bound, count)
    return prefixes.take(order[:count]), min(cut, prefixes.bound[order[count]])


def _together(batches: list[Prefixes]) -> Prefixes:
    return batches[0] if len(batches) == 1 else Prefixes(*map(np.concatenate, zip(*batches, strict=True)))


def forward(search: Search, space: Space, limit: float, width: int, *, merge: bool = True) -> Pass:
    prefixes, trail, cut, merged, stored = space.start(), [], math.inf, False, 0
    for hop in range(search.problem.hops):
        batches, size = [], 0
        for batch in space.extend(hop, prefixes, limit):
            search.clock.check()
            batches.append(batch)
            size += len(batch.own)
            if size > 2 * space.widest:
                kept, cut = _best(_together(batches), space.widest, cut)
                batches, size = [kept], space.widest
        if not size:
            return Pass([], cut, merged)
        prefixes = _together(batches)
        if merge and size > FIRST_WIDTH:
            prefixes = space.undominated(prefixes)
            merged = merged or len(prefixes.own) < size
        prefixes, cut = _best(prefixes, width, cut)
        if not merge and cut < math.inf:
            return Pass([], cut, merged)
        search.candidates += len(prefixes.own)
        if (stored := stored + len(prefixes.own)) > _STORED_PREFIXES:
            raise Stopped("memory limit")
        trail.append((prefixes.own.astype(np.int32), prefixes.parent.astype(np.int32)))
    order = np.argsort(prefixes.bound, kind="stable")
    values = prefixes.bound[order]
    near = 1 if merged or cut < math.inf else np.sum(values <= values[0] + 2 * space.objective.error(limit))
    index, columns = order[: max(near, 1)], []
    for own, parent in reversed(trail):
        columns.append(own[index].tolist())
        index = parent[index].astype(np.intp)
    return Pass(list(zip(values.tolist(), zip(*columns[::-1], strict=True), strict=False)), cut, merged)


def is_proved_by(search: Search, space: Space, result: Pass, limit: float) -> bool:
    """Take in the result of a pass. If the objective no longer suits, the search must go again."""
    objective, least = space.objective, result.cut
    for value, q in result.found[:1]:
        search.consider(q)
        least = min(least, value)
    search.raise_lower(objective.floor(least, limit))
    bar = to_beat(search)
    return objective.suits(bar) and not result.cut < objective.limit(bar, False)


def wider(width: int, space: Space) -> int:
    if width >= space.widest:
        raise Stopped("memory limit")
    return min(16 * width, space.widest)
