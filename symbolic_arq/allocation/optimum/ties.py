"""In a small search, the allocations that floats cannot tell apart are listed and compared exactly."""

import math

from ..problem import Search
from .exhaustive import exhaustive
from .frontier import Pass, Space, forward
from .objective import to_beat

SMALL_SEARCH, SMALL_BUDGET, NEAR_TIES = 2_000_000, 2_000, 20_000
# Floats cannot rank allocations that deliver fewer packets than this.
_FEWEST_DELIVERED = 1e-245


def is_small(search: Search, budget: int) -> bool:
    if not search.breaks_ties or budget > SMALL_BUDGET:
        return False
    return search.problem.scheme.count(search.problem.hops, budget) <= SMALL_SEARCH


def break_ties(search: Search, space: Space | None, last: Pass | None = None) -> None:
    """Compare every allocation that could equal the best, unless there are too many.

    `last` is the latest pass, if its limit let ties through.
    """
    problem = search.problem
    if search.is_decided():
        return
    most = search.walker.affordable(NEAR_TIES, problem.budget)
    if space is None or not search.outcome().delivered > _FEWEST_DELIVERED:
        if problem.scheme.count(problem.hops, problem.budget) <= most:
            exhaustive(search)
        return
    if last is None or last.merged or last.cut < math.inf:
        last = forward(search, space, space.objective.limit(to_beat(search), True), most, merge=False)
    if last.found:
        for _, q in last.found:
            search.clock.check()
            search.consider(q)
        search.finish(complete=True)
