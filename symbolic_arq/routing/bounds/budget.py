"""The bound for every scheme: a packet is dropped if its hops take more attempts in all than the budget.

Past the given hops, the packet may even choose each next hop by the attempts that it has left.
"""

import math

import numpy as np

from ...numerics.wide import Floats
from ..laws import scaled
from ..network import Arc, all_arcs
from .base import TABLE_CELLS, TABLE_WORK, Bound, Edges, Question

# The chance of arriving after each number of attempts, and of a drop so far.
State = tuple[Floats, float]


class GeometricBudgetBound(Bound):
    """For independent attempts. It works in logarithms, in a time proportional to the budget."""

    reusable = True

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

    def start(self, budget: int) -> State:
        return np.r_[0.0, np.full(budget, -np.inf)], -np.inf

    def extend(self, state: State, arc: Arc) -> tuple[float, State]:
        waiting, shift = state[0].copy(), 1
        while shift < len(waiting):  # a geometric convolution by doubling, which never subtracts
            waiting[shift:] = np.logaddexp(waiting[shift:], waiting[:-shift] + shift * arc.law.log_fail)
            shift *= 2
        dropped = np.logaddexp(state[1], waiting[-1])
        arrived = np.concatenate(([-np.inf], waiting[:-1] + arc.law.log_succeed))
        later = np.logaddexp.reduce(arrived + self.onward[len(arrived) - 1 :: -1, self.edges.node[arc.head]])
        return float(np.logaddexp(dropped, later)), (arrived, dropped)


class LawBudgetBound(Bound):
    """For any law. Drops are plain floats, in units of the limit."""

    reusable = True

    def __init__(self, question: Question) -> None:
        self.edges = edges = Edges(question.network)
        self.log_unit, budget = question.log_limit, question.budget
        log_fail, log_succeed = edges.tables(question)
        self.fail, self.succeed = scaled(log_fail, self.log_unit), scaled(log_succeed)
        senders, first = np.unique(edges.tail, return_index=True)
        # Entry [edge, n]: the least chance of a drop from the edge's head on, once n attempts are spent.
        self.onward = np.empty_like(self.fail)
        by_node = np.full(len(edges.node), self.fail[0, 0])
        by_node[edges.node[question.destination]] = 0
        for left in range(budget + 1):
            question.clock.check()
            later = np.einsum("ij,ij->i", self.succeed[:, 1 : left + 1], self.onward[:, budget - left + 1 :])
            by_node[senders] = np.minimum.reduceat(self.fail[:, left] + later, first)
            self.onward[:, budget - left] = by_node[edges.head]

    def start(self, budget: int) -> State:
        return np.r_[1.0, np.zeros(budget)], 0.0

    def extend(self, state: State, arc: Arc) -> tuple[float, State]:
        edge, (before, dropped) = self.edges.number[arc], state
        dropped += float(before @ self.fail[edge, len(before) - 1 :: -1])
        arrived = np.convolve(before, self.succeed[edge])[: len(before)]
        arrived[arrived < 1e-150] = 0
        total = dropped + arrived @ self.onward[edge, -len(arrived) :]
        return math.log(total) + self.log_unit if total > 1e-150 else -math.inf, (arrived, dropped)


def budget_bound(question: Question) -> Bound:
    cells = question.budget * sum(1 for _ in all_arcs(question.network))
    if question.independent:
        return GeometricBudgetBound(question) if cells <= 2 * TABLE_CELLS else Bound()
    fits = cells <= TABLE_CELLS and cells * question.budget <= 4 * TABLE_WORK
    return LawBudgetBound(question) if fits else Bound()
