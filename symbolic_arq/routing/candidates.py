"""Every route that no bound and no other route excludes, the most promising first."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cache
from itertools import count
from typing import Any

import networkx as nx

from ..model.schemes.base import Scheme
from .bounds import Bound, LargerBound, Question
from .budget_bound import budget_bound
from .hazard_bound import HazardBound
from .laws import LogLaw
from .narrowing import narrowed
from .network import Path, all_arcs
from .resolution import finest
from .sharing import Sharing, sharing_of

PARTIAL_ROUTES = 30_000
_RIVALS = 200


class TooManyRoutes(Exception):
    """The routes that cannot be excluded are too many to list."""


def _bound(question: Question, sharing: Sharing) -> Bound:
    if sum(1 for _ in all_arcs(question.network)) < len(question.network):  # one route at most
        return Bound()
    local = sharing.pairwise or sharing.capacity is not None
    if not (local and (resolution := finest(question, sharing.pairwise))):
        return budget_bound(question)
    hazards = HazardBound(question, sharing, resolution)
    return LargerBound(hazards, budget_bound(question)) if sharing.capacity else hazards


def _embeds(
    better: Sequence[LogLaw], worse: Sequence[LogLaw], no_worse: Callable[[LogLaw, LogLaw], bool]
) -> bool:
    """Whether `better` comes from `worse` by leaving hops out and improving the rest.

    It is then at least as good: a hop that is left out can hand its attempts to the next.
    """
    remaining = iter(worse)
    for law in better:
        for other in remaining:
            if law.rank <= other.rank and no_worse(law, other):
                break
        else:
            return False
    return True


def candidate_routes(question: Question, scheme: Scheme, log_limit: Callable[[], float]) -> Iterator[Path]:
    """Any route within the limit is listed, or is no better than one that is. The limit may fall."""
    sharing = sharing_of(scheme, question.budget)
    question = narrowed(question, sharing)
    network, bound, order = question.network, _bound(question, sharing), count()
    to_go = nx.single_source_shortest_path_length(network.reverse(False), question.destination)
    no_worse = cache(lambda law, other: law.no_worse(other, question.budget))
    # A partial route holds its parent's state, which its siblings share.
    heap: list[tuple[float, int, int, Path, Any]] = []
    expanded: dict[Hashable, list[list[LogLaw]]] = defaultdict(list)

    def branch(path: Path, node: Hashable, state: Any) -> None:
        visited = {arc.tail for arc in path}
        for head, edge in network[node].items():
            hops = len(path) + 1 + to_go.get(head, question.budget)
            for arc in () if head in visited or hops > question.budget else edge["arcs"]:
                question.clock.check()
                value, _ = bound.extend(state, arc)
                if value <= log_limit():
                    if (number := next(order)) == PARTIAL_ROUTES:
                        raise TooManyRoutes
                    heapq.heappush(heap, (value, hops, number, (*path, arc), state))

    def is_dominated(path: Path) -> bool:
        laws, rivals = [arc.law for arc in path], expanded[path[-1].head]
        if sharing.commutes:
            laws.sort(key=lambda law: law.rank)
        if any(_embeds(rival, laws, no_worse) for rival in rivals):
            return True
        if len(rivals) < _RIVALS:
            rivals.append(laws)
        return False

    branch((), question.source, bound.start)
    while heap and heap[0][0] <= log_limit():
        question.clock.check()
        *_, path, state = heapq.heappop(heap)
        if sharing.monotone and is_dominated(path):
            continue
        if path[-1].head == question.destination:
            yield path
        else:
            branch(path, path[-1].head, bound.extend(state, path[-1])[1])
