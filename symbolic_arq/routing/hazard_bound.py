"""The bound for schemes in which a hop borrows from the hop before it, or not at all.

Let h_j be the chance that hop j drops a packet that reaches it, so that −log(1 − PDP) is the sum
of the hazards −log(1 − h_j). Without cooperation, h_j = P_j^q_j. In the semi-cumulative scheme, a
packet that borrowed at hop j − 1 brings nothing to hop j, which is the worst case. So h_j is at
least P_j^q_j · E[P_j^(q_{j−1} − n) | n ≤ q_{j−1}], where hop j − 1 succeeds on attempt n. That
depends on two hops only, so dynamic programming minimises the sum over all routes and allocations.
"""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..allocation.optimum.minimax import Array
from .bounds import Bound, Edges, Question
from .resolution import Resolution

_BLOCK = 2**18
# Below this logarithm, a chance and its hazard are the same float.
_TINY = -40.0
_CERTAIN = -1e-9


def _log_hazard(log_chance: Array) -> Array:
    """Rounded down near a chance of 1, where the hazard would magnify any error."""
    clipped = np.clip(log_chance + _CERTAIN, _TINY, _CERTAIN)
    return np.where(log_chance < _TINY, log_chance, np.log(-np.log1p(-np.exp(clipped))))


def _log_hazard_of_limit(log_pdp: float) -> float:
    if log_pdp >= 0:
        return 50.0  # more than any route can add up
    if log_pdp > -1:
        return math.log(-math.log(-math.expm1(log_pdp)))
    return log_pdp if log_pdp < _TINY else math.log(-math.log1p(-math.exp(log_pdp)))


def _log_series(log_ratio: Array, terms: Array) -> Array:
    log_ratio = np.minimum(log_ratio, -1e-200)
    return np.log(np.expm1(terms * log_ratio) / np.expm1(log_ratio))


def _log_unsaved(lender: Array, borrower: Array, q: Array) -> Array:
    """log E[P_j^(q − n) | n ≤ q], from the log outages. It falls as q rises."""
    q = np.maximum(q, 1)
    external = (q - 1) * np.maximum(lender, borrower) + _log_series(-abs(lender - borrower), q)
    return external - _log_series(lender, q)


class HazardBound(Bound):
    """A step takes an edge from a place: the edge before it if hops lend, and otherwise the node.

    A level is a number of grains of attempts. Hazards are in units of the limit's hazard.
    """

    def __init__(self, question: Question, lends: bool, resolution: Resolution) -> None:
        self.edges = edges = Edges(question.network)
        grain, self.choices = resolution
        self.levels = levels = question.budget // grain + 1
        self.log_unit = _log_hazard_of_limit(question.log_limit)
        source, destination = edges.node[question.source], edges.node[question.destination]
        if lends:  # the last place stands before the source
            self.place_after, ends = np.arange(len(edges.head)), np.r_[edges.head, source]
        else:
            self.place_after, ends = edges.head, np.arange(len(edges.node))
        first, last = np.searchsorted(edges.tail, ends), np.searchsorted(edges.tail, ends, "right")
        place = np.repeat(np.arange(len(ends)), last - first)
        self.offset = np.cumsum(last - first) - last
        edge = np.arange(len(place)) - self.offset[place]
        self.lenders = self.choices if lends else 1
        # Entry [level of the hop, level of the lender, step].
        self.hazard = np.empty((self.choices, self.lenders, len(place)))
        self._fill_hazards(
            question, place, edge, np.r_[np.arange(1, self.choices) * grain - 1, question.budget]
        )
        # Entry [levels left, level of the lender, place]: the least hazard from there on.
        self.onward = np.full((levels, self.lenders, len(ends)), np.inf)
        self.onward[:, :, ends == destination] = 0
        self._fill_onward(question, place, self.place_after[edge])
        self.start = len(ends) - 1 if lends else source, np.zeros(1, int), np.zeros(1, int), np.zeros(1)

    def _fill_hazards(self, question: Question, place: Array, edge: Array, q: Array) -> None:
        log_fail, block = self.edges.log_fail, _BLOCK // (self.choices * self.lenders) + 1
        for start in range(0, len(place), block):
            question.clock.check()
            part = slice(start, start + block)
            own = log_fail[edge[part]]
            log_chance = own * q[:, None, None]
            if self.lenders > 1:
                before = place[part]
                unsaved = _log_unsaved(log_fail[before % len(log_fail)], own, q[:, None])
                log_chance = log_chance + np.where(before < len(log_fail), unsaved, 0)
            self.hazard[:, :, part] = np.exp(np.minimum(_log_hazard(log_chance) - self.log_unit, 100))

    def _fill_onward(self, question: Question, place: Array, after: Array) -> None:
        places, first = np.unique(place, return_index=True)
        for left, table in enumerate(self.onward):
            question.clock.check()
            lenders = min(self.levels - left, self.lenders)  # the lender's attempts are spent already
            by_step = np.full((lenders, len(place)), np.inf)
            for own in range(1, min(left + 1, self.choices)):
                later = self.onward[left - own, min(own, self.lenders - 1)][after]
                np.minimum(by_step, self.hazard[own, :lenders] + later, out=by_step)
            while True:  # hops at level 0 cost nothing, so they lead to this same table
                np.minimum(by_step, self.hazard[0, :lenders] + table[0, after], out=by_step)
                least = np.minimum.reduceat(by_step, first, axis=1)
                least[least > 2] = np.inf  # past the limit for good
                settled = np.array_equal(least[0], table[0, places])
                table[:lenders, places] = least
                if settled:
                    break

    def extend(self, state: Any, u: Hashable, v: Hashable) -> tuple[float, Any]:
        """The state is a place, and for each way to be there: its last level, its cost and its hazard."""
        place, lender, spent, hazard = state
        edge = self.edges.number[u, v]
        after = self.place_after[edge]
        way, own = np.nonzero(spent[:, None] + np.arange(self.choices) < self.levels)
        hazard = hazard[way] + self.hazard[own, lender[way], self.offset[place] + edge]
        lender, spent = np.minimum(own, self.lenders - 1), spent[way] + own
        totals = hazard + self.onward[self.levels - 1 - spent, lender, after]
        alive = totals <= 1
        if not alive.any():
            return math.inf, None
        least = np.full((self.lenders, self.levels), np.inf)
        np.minimum.at(least, (lender[alive], spent[alive]), hazard[alive])
        lender, spent = np.nonzero(least < np.inf)
        # A sum this small may have lost terms to underflow, or been rounded up by it.
        log_hazard = math.log(total) + self.log_unit if (total := totals.min()) > 1e-290 else -math.inf
        log_pdp = log_hazard if log_hazard < _TINY else math.log(-math.expm1(-math.exp(log_hazard)))
        return log_pdp, (after, lender, spent, least[lender, spent])
