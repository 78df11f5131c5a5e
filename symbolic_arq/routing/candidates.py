"""Every route that no bound and no other route excludes, the most promising first."""

import heapq
from collections.abc import Callable, Hashable, Iterator
from itertools import chain, count, islice
from typing import Any

import networkx as nx

from ..model.schemes.base import Scheme
from .bounds.base import Bound, LargerBound, Question
from .bounds.budget import budget_bound
from .bounds.hazard import HazardBound
from .bounds.resolution import finest
from .dominance import Rivals
from .narrowing import narrowed
from .network import Path, all_arcs, network_of
from .sharing import Sharing, sharing_of

PARTIAL_ROUTES = 30_000
# A coarse bound gives this many routes. The rest get finer tables, if their number is in the range.
_FIRST, _REFINED = 2, range(4, 500)
# Tables are made anew once the logarithm of the limit has fallen this far.
_STALE = 3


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


class Candidates:
    """The tables for one question. A search for a target asks them again at smaller budgets."""

    def __init__(self, question: Question, scheme: Scheme) -> None:
        self.scheme, self.sharing = scheme, sharing_of(scheme, question.budget)
        self.question = question = narrowed(question, self.sharing)
        self.bound = _bound(question, self.sharing)
        self.to_go = nx.single_source_shortest_path_length(
            question.network.reverse(False), question.destination
        )

    def serve(self, budget: int, log_limit: float, most_owned: int) -> bool:
        """Whether these tables hold for another question, and are about as close there as new ones."""
        question = self.question
        return (
            (budget == question.budget or (budget < question.budget and self.bound.reusable))
            and question.log_limit - _STALE <= log_limit <= question.log_limit
            and most_owned < question.ample
        )

    def routes(self, budget: int, log_limit: Callable[[], float]) -> Iterator[Path]:
        """Any route within the limit is listed, or is no better than one that is. The limit may fall."""
        found = self._best_first(budget, log_limit)
        if not self.bound.reusable:
            yield from (path for _, path in islice(found, _FIRST))
            rest = list(islice(found, _REFINED.stop))
            found = chain(rest, found)
            if len(rest) in _REFINED:
                arcs = dict.fromkeys(arc for _, path in rest for arc in path)
                network = network_of([self.question.source, self.question.destination], arcs)
                question = self.question._replace(network=network, budget=budget, log_limit=log_limit())
                found = Candidates(question, self.scheme)._best_first(budget, log_limit)
        yield from (path for value, path in found if value <= log_limit())

    def _best_first(self, budget: int, log_limit: Callable[[], float]) -> Iterator[tuple[float, Path]]:
        question, bound, order = self.question, self.bound, count()
        rivals = Rivals(budget, self.sharing.commutes)
        # A partial route holds its parent's state, which its siblings share.
        heap: list[tuple[float, int, int, Path, Any]] = []

        def branch(path: Path, node: Hashable, state: Any) -> None:
            visited = {arc.tail for arc in path}
            for head, edge in question.network[node].items():
                hops = len(path) + 1 + self.to_go.get(head, budget)
                for arc in () if head in visited or hops > budget else edge["arcs"]:
                    question.clock.check()
                    value, _ = bound.extend(state, arc)
                    if value <= log_limit():
                        if (number := next(order)) == PARTIAL_ROUTES:
                            raise TooManyRoutes
                        heapq.heappush(heap, (value, hops, number, (*path, arc), state))

        branch((), question.source, bound.start(budget))
        while heap and heap[0][0] <= log_limit():
            question.clock.check()
            value, _, _, path, state = heapq.heappop(heap)
            if self.sharing.monotone and not rivals.admit(path):
                continue
            if path[-1].head == question.destination:
                yield value, path
            else:
                branch(path, path[-1].head, bound.extend(state, path[-1])[1])
