"""Leaving out the links that no route within the limit needs."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from functools import cache

import networkx as nx

from .bounds.base import Question
from .laws import LogLaw
from .network import Arc, all_arcs, by_lightest_arc, network_of
from .sharing import Sharing


def _keeping(question: Question, arcs: Iterator[Arc]) -> Question:
    return question._replace(network=network_of([question.source, question.destination], arcs))


def _within(question: Question, weight: Callable[[Arc], float], most: float) -> Question:
    """Keep the arcs that lie on some walk whose weights add up to at most `most`."""

    def distances(graph: nx.DiGraph, start: Hashable) -> dict[Hashable, float]:
        question.clock.check()
        found = nx.single_source_dijkstra_path_length(graph, start, most, by_lightest_arc(weight))
        return defaultdict(lambda: math.inf, found)

    before = distances(question.network, question.source)
    after = distances(question.network.reverse(False), question.destination)
    arcs = all_arcs(question.network)
    return _keeping(question, (a for a in arcs if before[a.tail] + weight(a) + after[a.head] <= most))


def _undominated(question: Question) -> Iterator[Arc]:
    for _, _, parallel in question.network.edges(data="arcs"):
        kept: list[Arc] = []
        for arc in sorted(parallel, key=lambda arc: arc.law.rank):
            question.clock.check()
            if not any(better.law.no_worse(arc.law, question.budget) for better in kept):
                kept.append(arc)
        yield from kept


def narrowed(question: Question, sharing: Sharing) -> Question:
    """A hop that can have at most m attempts drops at least f(m), and every hop takes one."""
    budget, capacity = question.budget, sharing.capacity

    @cache
    def needed(law: LogLaw) -> float:
        question.clock.check()
        attempts = law.needed(question.log_limit, budget)
        return math.inf if attempts > budget else max(math.ceil(attempts), 1)

    if sharing.pairwise:  # an attempt can be available to two hops
        question = _within(question, lambda arc: needed(arc.law), 2 * budget)
    if capacity is not None:
        question = _within(question, lambda arc: max(needed(arc.law) - capacity, 0), budget)
    question = _within(question, lambda arc: 1 if needed(arc.law) < math.inf else math.inf, budget)
    first = [needed(arc.law) for arc in all_arcs(question.network) if arc.tail == question.source]
    question = question._replace(reserved=int(min(first, default=0)))
    return _keeping(question, _undominated(question)) if sharing.monotone else question
