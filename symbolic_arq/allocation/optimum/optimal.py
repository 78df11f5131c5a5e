"""The global optimum of the semi-cumulative scheme, with the bound that proves it."""

from collections.abc import Sequence

import numpy as np

from ...model.chain import Allocation
from ..problem import Prefix, Search
from .frontier import Prefixes, forward, most_promising, undominated
from .lattice import UNDERFLOW, UNIT_ROUNDOFF, Lattice
from .minimax import PairBound

# Up to these sizes, the allocations that floats cannot tell apart are listed and compared exactly.
SMALL_SEARCH, SMALL_BUDGET, NEAR_TIES = 2_000_000, 2_000, 20_000
_BEAM = 48
_CLOSE_ENOUGH = 9e-13
# One step rounds its three inputs, two products and two sums: six roundings on any one term.
_ROUNDINGS_A_HOP = 6.1


def _incumbent(search: Search) -> Prefix:
    assert search.incumbent.best is not None
    return search.incumbent.best


def _real_allocation(q: Sequence[int], budget: int) -> Allocation:
    """Spend what the caps left over, and break the one tie that holds for all links.

    A hop that cannot borrow, and the hop after it, do equally well with (n + 1, 0) and (n, 1).
    """
    full = list(q)
    full[full.index(max(full))] += budget - sum(q)
    for hop in range(len(full) - 1):
        if full[hop + 1] == 0 and full[hop] > 1 and (hop == 0 or full[hop - 1] < 2):
            full[hop : hop + 2] = full[hop] - 1, 1
    return tuple(full)


def _first_caps(pairs: PairBound, log_limit: float) -> list[int]:
    """A little above what a hop could need, alone or as a lender. Too small a cap costs only time."""
    needed = np.count_nonzero(pairs.log_bare > log_limit, axis=1)
    return [min(int(1.25 * attempts) + 3, pairs.budget) for attempts in needed]


def _round(search: Search, lattice: Lattice) -> bool | None:
    """Search one lattice. True: proved. False: a cap is in the way. None: neither."""
    objective = lattice.objective

    def incumbent() -> float:
        return objective.of(_incumbent(search))

    def is_proved_by(floor: float) -> bool:
        search.raise_lower(objective.as_pdp(floor))
        if objective.counts_drops:
            return incumbent() - floor <= _CLOSE_ENOUGH * floor
        return incumbent() - floor <= -_CLOSE_ENOUGH * floor + 4 * UNDERFLOW and floor >= -0.55

    for root in lattice.layers[0].if_covered.tolist():
        if is_proved_by(2 * root - objective.loosened(root)):
            return True
    for value, q in forward(lattice, incumbent(), most_promising(_BEAM)):
        search.consider(_real_allocation(q, search.problem.budget))
        if lattice.is_capped(q) and incumbent() > value + _CLOSE_ENOUGH * abs(value):
            return False
    for value, q in forward(lattice, incumbent(), undominated):
        search.consider(_real_allocation(q, search.problem.budget))
        if is_proved_by(value - abs(value) * _ROUNDINGS_A_HOP * objective.hops * UNIT_ROUNDOFF - UNDERFLOW):
            return True
        if lattice.is_capped(q):
            return False
    return None


def _list_near_ties(search: Search, lattice: Lattice) -> bool:
    """Consider every allocation that could equal the best, unless there are too many."""
    cut = False

    def all_if_few(prefixes: Prefixes) -> Prefixes:
        nonlocal cut
        cut = cut or len(prefixes.edge) > NEAR_TIES
        return prefixes.take(np.arange(0 if cut else len(prefixes.edge)))

    ties = forward(lattice, lattice.objective.of(_incumbent(search)), all_if_few, NEAR_TIES)
    for _, q in ties:
        search.clock.check()
        search.consider(q)
    return bool(ties)


def semi_cumulative(search: Search, *, break_ties: bool = True) -> None:
    problem = search.problem
    budget = problem.budget
    search.consider(problem.even_split())
    pairs = PairBound(search)
    _, log_limit = pairs.bisect()
    search.consider(_real_allocation(pairs.allocation(log_limit), budget))
    small = (
        break_ties and budget <= SMALL_BUDGET and problem.scheme.count(problem.hops, budget) <= SMALL_SEARCH
    )
    caps = [budget] * problem.hops if small else _first_caps(pairs, log_limit)
    while True:
        before = _incumbent(search)
        lattice = Lattice(search, pairs, caps, before)
        proved = _round(search, lattice)
        if proved is False:
            caps = [min(cap + cap // 2 + 1, budget) for cap in caps]
        elif proved or _incumbent(search) is before:  # otherwise go again, scaled to the new incumbent
            break
        del lattice
    if small and _list_near_ties(search, lattice):
        search.finish(complete=True)
    else:
        search.answer = _real_allocation(_incumbent(search).q, budget)
