"""Every route that no bound and no other route excludes, the most promising first."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count
from typing import Any

import networkx as nx

from ..model.schemes import FULLY, NON_COOPERATIVE, SEMI
from .bounds import Bound, Question, SharedBudgetBound
from .hazard_bound import HazardBound
from .network import Path
from .resolution import finest

PARTIAL_ROUTES = 30_000
_RIVALS = 200
# How many hops one attempt can be available to.
_SERVES = {NON_COOPERATIVE: 1, SEMI: 2}


class TooManyRoutes(Exception):
    """The routes that cannot be excluded are too many to list."""


def _within(question: Question, weight: Callable[[Any], float], most: float) -> Question:
    """Keep the edges that lie on some walk whose weights add up to at most `most`."""
    network = question.network

    def distances(graph: nx.DiGraph, start: Hashable) -> dict[Hashable, float]:
        found = nx.single_source_dijkstra_path_length(graph, start, most, lambda u, v, e: weight(e["arc"]))
        return defaultdict(lambda: math.inf, found)

    before, after = (
        distances(network, question.source),
        distances(network.reverse(False), question.destination),
    )
    kept = nx.DiGraph()
    kept.add_nodes_from([question.source, question.destination])
    kept.add_edges_from(
        (u, v, edge)
        for u, v, edge in network.edges(data=True)
        if before[u] + weight(edge["arc"]) + after[v] <= most
    )
    return question._replace(network=kept)


def _narrowed(question: Question, scheme: str) -> Question:
    """A hop that can have at most m attempts drops at least P^m, and every hop takes one."""

    def needed(arc: Any) -> float:
        attempts = question.log_limit / arc.log_fail
        return math.inf if attempts > question.budget else max(math.ceil(attempts), 1)

    if scheme in _SERVES:
        question = _within(question, needed, _SERVES[scheme] * question.budget)
    return _within(question, lambda arc: 1 if needed(arc) < math.inf else math.inf, question.budget)


def _bound(question: Question, scheme: str) -> Bound:
    if question.network.number_of_edges() < len(question.network):  # one route at most
        return Bound()
    if scheme in _SERVES and (resolution := finest(question, scheme == SEMI)):
        return HazardBound(question, scheme == SEMI, resolution)
    return SharedBudgetBound(question) if SharedBudgetBound.fits(question) else Bound()


def _embeds(better: Sequence[int], worse: Sequence[int]) -> bool:
    """Whether `better` comes from `worse` by leaving hops out and improving the rest.

    It is then at least as good: a hop that is left out can hand its attempts to the next.
    """
    remaining = iter(worse)
    for rank in better:
        for other in remaining:
            if other >= rank:
                break
        else:
            return False
    return True


def candidate_routes(question: Question, scheme: str, log_limit: Callable[[], float]) -> Iterator[Path]:
    """Any route within the limit is listed, or is no better than one that is. The limit may fall."""
    question = _narrowed(question, scheme)
    network, bound, order = question.network, _bound(question, scheme), count()
    to_go = nx.single_source_shortest_path_length(network.reverse(False), question.destination)
    # A partial route holds its parent's state, which its siblings share.
    heap: list[tuple[float, int, int, Path, tuple[int, ...], Any]] = []
    expanded: dict[Hashable, list[tuple[int, ...]]] = defaultdict(list)

    def branch(path: Path, ranks: tuple[int, ...], state: Any) -> None:
        for node, edge in network[path[-1]].items():
            hops = len(ranks) + 1 + to_go.get(node, question.budget)
            if node in path or hops > question.budget:
                continue
            value, _ = bound.extend(state, path[-1], node)
            if value <= log_limit():
                longer = (*ranks, edge["arc"].rank)
                if scheme in (NON_COOPERATIVE, FULLY):  # the order of the hops makes no difference
                    longer = tuple(sorted(longer))
                if (number := next(order)) == PARTIAL_ROUTES:
                    raise TooManyRoutes
                heapq.heappush(heap, (value, hops, number, (*path, node), longer, state))

    branch((question.source,), (), bound.start)
    while heap and heap[0][0] <= log_limit():
        question.clock.check()
        *_, path, ranks, state = heapq.heappop(heap)
        if any(_embeds(tie, ranks) for tie in expanded[path[-1]][:_RIVALS]):
            continue
        expanded[path[-1]].append(ranks)
        if path[-1] == question.destination:
            yield path
        else:
            branch(path, ranks, bound.extend(state, *path[-2:])[1])
