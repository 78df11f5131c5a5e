"""The bound for schemes in which a hop borrows from the hop before it, or at most a fixed number.

Let h_j be the chance that hop j drops a packet that reaches it, so that −log(1 − PDP) is the sum of
the hazards −log(1 − h_j). Each has a lower bound that depends on two hops at most, so dynamic
programming minimises the sum over all routes and allocations.
"""

import math
from typing import Any

import numpy as np

from ...numerics.wide import Floats
from ..laws import Indices
from ..network import Arc
from ..sharing import Sharing
from .base import Bound, Edges, Question
from .hop_drops import Steps, alone, geometric_pairs, law_pairs
from .resolution import Resolution

# Below this logarithm, a chance and its hazard are the same float.
_TINY = -40.0
# In units of the limit, hazards are kept between these, so that single precision holds them.
_NEGLIGIBLE, _HOPELESS = 1e-30, 4


def _log_hazard_of_limit(log_pdp: float) -> float:
    if log_pdp >= 0:
        return 40.0  # more than any route can add up
    if log_pdp > -1:
        return math.log(-math.log(-math.expm1(log_pdp)))
    return log_pdp if log_pdp < _TINY else math.log(-math.log1p(-math.exp(log_pdp)))


class HazardBound(Bound):
    """A step takes an edge from a place: the edge before it if hops lend, and otherwise the node.

    A level is a number of grains of attempts. Hazards are in units of the limit's hazard.
    """

    def __init__(self, question: Question, sharing: Sharing, resolution: Resolution) -> None:
        self.edges = edges = Edges(question.network)
        (grain, self.choices), self.reserved = resolution, question.reserved
        self.levels = levels = question.unreserved // grain + 1
        self.log_unit = _log_hazard_of_limit(question.log_limit)
        source, destination = edges.node[question.source], edges.node[question.destination]
        if lends := sharing.pairwise:  # the last place stands before the source
            self.place_after, ends = np.arange(len(edges.head)), np.r_[edges.head, source]
        else:
            self.place_after, ends = edges.head, np.arange(len(edges.node))
        first, last = np.searchsorted(edges.tail, ends), np.searchsorted(edges.tail, ends, "right")
        place = np.repeat(np.arange(len(ends)), last - first)
        self.offset = np.cumsum(last - first) - last
        edge = np.arange(len(place)) - self.offset[place]
        least = np.arange(self.choices) * grain
        steps = Steps(edges, place, edge, least, np.r_[least[1:] - 1, question.unreserved])
        if lends:
            drops = (geometric_pairs if question.independent else law_pairs)(question, steps)
        else:
            drops = alone(question, steps, sharing.capacity or 0)
        self.lenders = self.choices if lends else 1
        # Single precision is several times quicker, and as close as the bound on pairs is anyway.
        floats = np.float32 if lends else np.float64
        # A route has fewer hops than there are nodes, and each addition may round its sum up.
        lowered = 1 - (len(edges.node) + 2) * float(np.finfo(floats).eps)
        # Entry [level of the hop, level of the lender, step].
        self.hazard = np.empty((self.choices, self.lenders, len(place)), floats)
        for part, chances in drops:
            question.clock.check()
            self.hazard[:, :, part] = self._hazards(chances, question.log_limit) * lowered
        # Entry [levels left, level of the lender, place]: the least hazard from there on.
        self.onward = np.full((levels, self.lenders, len(ends)), np.inf, floats)
        self.onward[:, :, ends == destination] = 0
        self._fill_onward(question, place, self.place_after[edge])
        self.origin, self.grain, self.reusable = len(ends) - 1 if lends else source, grain, grain == 1

    def start(self, budget: int) -> Any:
        spent = self.levels - 1 - (budget - self.reserved) // self.grain
        return self.origin, np.zeros(1, int), np.array([spent]), np.zeros(1)

    def _hazards(self, chances: Floats, log_limit: float) -> Floats:
        """Rounded down near a chance of 1, where the hazard would magnify any error."""
        if log_limit >= _TINY:
            chances = np.minimum(chances * math.exp(log_limit), 1) * (1e-9 - 1)
            chances = np.log1p(chances) * -math.exp(-self.log_unit)
        return np.minimum(chances, _HOPELESS) * (chances > _NEGLIGIBLE)

    def _fill_onward(self, question: Question, place: Indices, after: Indices) -> None:
        places, first = np.unique(place, return_index=True)
        for left, table in enumerate(self.onward):
            lenders = min(self.levels - left, self.lenders)  # the lender's attempts are spent already
            by_step, sums = np.full((2, lenders, len(place)), np.inf, table.dtype)
            for own in range(1, min(left + 1, self.choices)):
                later = self.onward[left - own, min(own, self.lenders - 1)][after]
                np.minimum(by_step, np.add(self.hazard[own, :lenders], later, out=sums), out=by_step)
            while True:  # hops at level 0 cost nothing, so they lead to this same table
                question.clock.check()
                np.minimum(by_step, self.hazard[0, :lenders] + table[0, after], out=by_step)
                least = np.minimum.reduceat(by_step, first, axis=1)
                least[least > 2] = np.inf  # past the limit for good
                settled = np.array_equal(least[0], table[0, places])
                table[:lenders, places] = least
                if settled:
                    break

    def extend(self, state: Any, arc: Arc) -> tuple[float, Any]:
        """The state is a place, and for each way to be there: its last level, its cost and its hazard."""
        place, lender, spent, hazard = state
        edge = self.edges.number[arc]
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
        log_hazard = math.log(total) + self.log_unit if (total := totals.min()) else -math.inf
        log_pdp = log_hazard if log_hazard < _TINY else math.log(-math.expm1(-math.exp(log_hazard)))
        return log_pdp, (after, lender, spent, least[lender, spent])
