"""Lower bounds on the PDP of every route that begins with given hops, under any allocation.

They are logarithms in floats, and the limit that they are held against allows for their rounding.
"""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...model.clock import Clock
from ...numerics.wide import Floats
from ..network import Arc, all_arcs

# The most entries in a table, and the most steps to fill it.
TABLE_CELLS, TABLE_WORK = 8_000_000, 300_000_000


class Question(NamedTuple):
    """Which routes can reach a PDP of exp(`log_limit`) with `budget` attempts?

    `ample` is a guess at more attempts than any one hop takes. A poor guess only weakens a bound.
    The first hop cannot borrow, so on each of these routes it owns `reserved` attempts or more.
    """

    network: nx.DiGraph
    source: Hashable
    destination: Hashable
    budget: int
    log_limit: float
    ample: int
    clock: Clock
    reserved: int = 0

    @property
    def unreserved(self) -> int:
        return self.budget - self.reserved

    @property
    def independent(self) -> bool:
        return all(arc.law.independent for arc in all_arcs(self.network))


class Edges:
    """A network's arcs as arrays, sorted by the node that they leave."""

    def __init__(self, network: nx.DiGraph) -> None:
        self.node = {node: number for number, node in enumerate(network)}
        self.number = {arc: number for number, arc in enumerate(all_arcs(network))}
        self.tail = np.array([self.node[arc.tail] for arc in self.number])
        self.head = np.array([self.node[arc.head] for arc in self.number])
        self.log_fail = np.array([arc.law.log_fail for arc in self.number])
        self.log_succeed = np.array([arc.law.log_succeed for arc in self.number])

    def tables(self, question: Question) -> tuple[Floats, Floats]:
        """Entry [edge, n] of the first is log f(n), and of the second log(f(n − 1) − f(n))."""
        fail, succeed = np.empty((2, len(self.number), question.budget + 1))
        for arc, edge in self.number.items():
            question.clock.check()
            fail[edge], succeed[edge] = arc.law.table(question.budget)
        return fail, succeed


class Bound:
    """The bound that excludes nothing, for a question too large for tables."""

    # Whether it is as close at a smaller budget as a bound made for that budget would be.
    reusable = False

    def start(self, budget: int) -> Any:
        """The state at the source, for the question's budget or a smaller one."""

    def extend(self, state: Any, arc: Arc) -> tuple[float, Any]:
        """The log of the bound once a hop is added, and the state to go on from."""
        return -math.inf, None


class LargerBound(Bound):
    def __init__(self, first: Bound, second: Bound) -> None:
        self.first, self.second, self.reusable = first, second, first.reusable and second.reusable

    def start(self, budget: int) -> Any:
        return self.first.start(budget), self.second.start(budget)

    def extend(self, state: Any, arc: Arc) -> tuple[float, Any]:
        values, states = zip(self.first.extend(state[0], arc), self.second.extend(state[1], arc), strict=True)
        return max(values), states
