"""In a small search, the allocations that floats cannot tell apart are listed and compared exactly."""

import math

from ...model.chain import Allocation
from ...model.schemes import SEMI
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


def first_of_its_kind(search: Search, q: Allocation) -> Allocation:
    """Break the one semi-cumulative tie that holds for all links.

    A hop that cannot borrow, and the hop after it, do equally well with (n + 1, 0) and (n, 1).
    """
    if search.problem.scheme.name != SEMI:
        return q
    full = list(q)
    for hop in range(len(full) - 1):
        if full[hop + 1] == 0 and full[hop] > 1 and (hop == 0 or full[hop - 1] < 2):
            full[hop : hop + 2] = full[hop] - 1, 1
    return tuple(full)


def _compare(search: Search, allocations: set[Allocation]) -> None:
    """In order, so that those with the same first hops share the work."""
    path = [search.walker.empty]
    for q in sorted(allocations):
        search.clock.check()
        while path[-1].q != q[: len(path) - 1]:
            path.pop()
        for own in q[len(path) - 1 :]:
            path.append(search.walker.extend(path[-1], own))
        search.incumbent.consider(path[-1])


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
        _compare(search, {first_of_its_kind(search, q) for _, q in last.found})
        search.finish(complete=True)
