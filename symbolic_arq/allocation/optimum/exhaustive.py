"""Exhaustive search: every allocation that can deliver a packet."""

from collections.abc import Iterator

from ... import limits
from ...errors import LimitError
from ..problem import Prefix, Search


def require_short_list(size: float, method: str, estimated: bool = False) -> None:
    if size > limits.CANDIDATES:
        digits = str(int(size))
        count = f"{int(size):,}" if size < 10**15 else f"{digits[0]}.{digits[1]}e{len(digits) - 1}"
        raise LimitError(
            f"The {method} method would try {'up to ' * estimated}{count} allocations, past the limit of "
            f"{limits.CANDIDATES:,}. Use the optimal method (--method optimal), which finds the best one."
        )


def prefixes(search: Search, hops: int, most: int, *, spend_all: bool = False) -> Iterator[Prefix]:
    """The passable ways to give the first `hops` hops at most `most` attempts, in lexicographic order."""
    walker, scheme = search.walker, search.problem.scheme
    pending = [(walker.empty, 0, most)]
    while pending:
        prefix, borrowed, left = pending.pop()
        later = hops - len(prefix.q) - 1
        if later < 0:
            yield prefix
            continue
        search.clock.check()
        least = max(int(borrowed == 0), left if spend_all and later == 0 else 0)
        for own in range(left, least - 1, -1):
            spare = scheme.spare(len(prefix.q) + 1, own, borrowed, 1)
            if left - own + spare >= later:  # each later hop needs an attempt
                pending.append((walker.extend(prefix, own), spare, left - own))


def exhaustive(search: Search) -> None:
    problem = search.problem
    require_short_list(problem.scheme.count(problem.hops, problem.budget), "exhaustive")
    for candidate in prefixes(search, problem.hops, problem.budget, spend_all=True):
        search.incumbent.consider(candidate)
        search.candidates += 1
    search.finish(complete=True)
