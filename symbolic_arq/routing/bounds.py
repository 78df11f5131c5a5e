"""Lower bounds on the PDP of every route that begins with given hops, under any allocation.

They are logarithms in floats, and `loosened` allows for their rounding.
"""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ..allocation.optimum.minimax import Array
from ..model.clock import Clock

_MARGIN = 1e-9
# The most entries in a table, and the most steps to fill it.
TABLE_CELLS, TABLE_WORK = 8_000_000, 300_000_000


def loosened(log_value: float) -> float:
    return log_value + _MARGIN * (1 + abs(log_value))


class Question(NamedTuple):
    """Which routes can reach a PDP of exp(`log_limit`) with `budget` attempts?

    `ample` is a guess at more attempts than any one hop takes. A poor guess only weakens a bound.
    """

    network: nx.DiGraph
    source: Hashable
    destination: Hashable
    budget: int
    log_limit: float
    ample: int
    clock: Clock


class Edges:
    """A network's edges as arrays, sorted by the node that they leave."""

    def __init__(self, network: nx.DiGraph) -> None:
        self.node = {node: number for number, node in enumerate(network)}
        listed = list(network.edges(data="arc"))
        self.number = {(u, v): number for number, (u, v, _) in enumerate(listed)}
        self.tail = np.array([self.node[u] for u, _, _ in listed])
        self.head = np.array([self.node[v] for _, v, _ in listed])
        self.log_fail = np.array([arc.log_fail for _, _, arc in listed])
        self.log_succeed = np.array([arc.log_succeed for _, _, arc in listed])


class Bound:
    """The bound that excludes nothing, for a question too large for tables."""

    start: Any = None

    def extend(self, state: Any, u: Hashable, v: Hashable) -> tuple[float, Any]:
        """The log of the bound once the hop from u to v is added, and the state to go on from."""
        return -math.inf, None


class SharedBudgetBound(Bound):
    """Any scheme drops a packet whose hops take more attempts in all than the budget.

    Past the given hops, the packet may even choose each next hop by the attempts that it has left.
    """

    def __init__(self, question: Question) -> None:
        self.edges = edges = Edges(question.network)
        senders, first = np.unique(edges.tail, return_index=True)
        # Entry [r, v]: the least log chance of a drop from node v on, with r attempts left.
        self.onward = np.zeros((question.budget + 1, len(edges.node)))
        self.onward[:, edges.node[question.destination]] = -np.inf
        by_edge = np.zeros(len(edges.tail))
        for left in range(1, question.budget + 1):
            question.clock.check()
            arrived = self.onward[left - 1, edges.head]
            by_edge = np.logaddexp(edges.log_fail + by_edge, edges.log_succeed + arrived)
            self.onward[left, senders] = np.minimum.reduceat(by_edge, first)
        self.start = np.r_[0.0, np.full(question.budget, -np.inf)], -np.inf

    @staticmethod
    def fits(question: Question) -> bool:
        return question.budget * question.network.number_of_edges() <= 2 * TABLE_CELLS

    def extend(self, state: tuple[Array, float], u: Hashable, v: Hashable) -> tuple[float, Any]:
        """The state is the log chance of arriving after each number of attempts, and of a drop so far."""
        edge = self.edges.number[u, v]
        waiting, shift = state[0].copy(), 1
        while shift < len(waiting):  # a geometric convolution by doubling, which never subtracts
            waiting[shift:] = np.logaddexp(
                waiting[shift:], waiting[:-shift] + shift * self.edges.log_fail[edge]
            )
            shift *= 2
        dropped = np.logaddexp(state[1], waiting[-1])
        arrived = np.concatenate(([-np.inf], waiting[:-1] + self.edges.log_succeed[edge]))
        later = np.logaddexp.reduce(arrived + self.onward[::-1, self.edges.head[edge]])
        return float(np.logaddexp(dropped, later)), (arrived, dropped)
