"""One search that narrows down both the least budget for a target and the allocations that can meet it."""

import math
from dataclasses import dataclass, replace

from flint import arb

from ....model.chain import Allocation
from ...arrays import Floats
from ...problem import Outcome, Search
from ..guess import first_guess, rescaled
from ..objective import ceiling
from ..ties import is_small
from .cost import Cost
from .graph import ENDLESS, edge_count, first_graph, is_exact, widths
from .lattice import Lattice
from .pairs import Pairs
from .prices import Prices
from .relaxation import Relaxation
from .search import FORGONE, Start, finite
from .splitting import refined

_TRIES = 8


@dataclass
class Narrowed:
    """No budget below `least` meets the target. Every allocation of at most `most` that does is in `start`.

    `q` is the cheapest allocation seen to meet it, unless none was.
    """

    least: int
    most: int
    q: Allocation
    start: Start | None = None


def _try(search: Search, known: Narrowed, q: list[int], cost: Cost, price: float, near: int) -> None:
    """Scale an allocation until it just meets the target, by Newton steps on the logarithm of its cost.

    Saving fewer than `near` attempts is not worth another evaluation.
    """
    assert search.target is not None
    goal, total, walker = cost.value(ceiling(search.target)), sum(q), search.walker
    missed, stride = known.least - 1, 0.5
    for _ in range(_TRIES):
        if not missed + 1 < known.most + (sum(known.q) > known.most):
            return
        total = min(max(total, missed + 1), known.most - (sum(known.q) == known.most))
        trial = walker.extend(walker.empty, *rescaled(q, total))
        if search.meets_target(trial):
            known.most, known.q = total, trial.q
        else:
            missed, stride = total, 2 * stride  # scaling helps less than the price promises
        ratio = cost.value(Outcome(trial.dropped, walker.delivered(trial))) / goal
        if math.isnan(ratio):  # it delivers next to nothing
            return
        step = math.log(min(max(ratio, 1e-9), 1e9)) * goal / price
        if -near < step <= 0:
            return
        total += math.ceil(min(max(step * stride if step > 0 else step, -total / 2), total))


def _cut_down(search: Search, known: Narrowed) -> None:
    """A first allocation that is far too generous would make every table long."""
    total, walker = 2 * known.least, search.walker
    while 4 * total < known.most:
        search.clock.check()
        guess, even = first_guess(replace(search.problem, budget=total)), total // len(known.q)
        trial = walker.extend(walker.empty, *(max(own, even) for own in guess))
        if search.meets_target(trial):
            known.most, known.q = sum(trial.q), trial.q
        total *= 4


def narrow(search: Search, lends: bool, known: Narrowed) -> None:
    """Improve `known` for the search's target, round by round. It stays true if the search is stopped.

    The search's lower bound holds for budgets up to `known.most`.
    """
    assert search.target is not None
    _cut_down(search, known)
    highest = ceiling(search.target)
    pairs, prices = Pairs(search, lends), Prices()
    known.start = Start(
        first_graph([own - 2 * own // 5 for own in known.q], known.most), prices, search.forgone
    )
    while True:
        small = is_small(search, known.least)
        allowed = arb(0) if small else highest.dropped.min(highest.delivered).lower() * FORGONE / 10
        lattice = Lattice(pairs, known.start.graph, known.most, highest, allowed)
        limit, graph = lattice.cost.value(highest), lattice.graph

        def shortfall(relaxation: Relaxation, limit: float = limit) -> Floats:
            """In attempts, times the limit."""
            return (known.most + 1 - (relaxation.least - limit) / relaxation.prices) * limit

        if graph:
            *_, (relaxation, row) = prices.tuned(lattice, limit, shortfall)
            needed = (relaxation.least - relaxation.margin(limit) - limit) / relaxation.prices
            known.least = max(known.least, math.ceil(min(max(needed.max(), 0), known.most) - 1e-6))
            path = relaxation.cheapest(slice(max(row - 2, 0), row + 3), known.least)
            if any(q := finite(path, graph)):
                near = int(widths(graph).sum()) // 16 + 1
                _try(search, known, q, lattice.cost, relaxation.prices[row], near)
            lattice.budget = known.most
            bounds = relaxation.least - relaxation.prices * known.most - relaxation.margin(limit)
            search.raise_lower(lattice.cost.floor(bounds.max(), limit))
            graph = relaxation.pruned(row, limit)
        if not graph:
            known.least, known.start = known.most, None
            return
        if is_exact(graph):
            known.start = Start(graph, prices, search.forgone)
            if edge_count(graph) <= 400 * len(graph) or edge_count(graph) > 0.7 * edge_count(lattice.graph):
                return
        else:
            known.start = Start(
                refined(graph, [own == ENDLESS for own in path], known.most), prices, search.forgone
            )
        if known.least == known.most == sum(known.q):  # an incumbent prunes more than the target does
            return
