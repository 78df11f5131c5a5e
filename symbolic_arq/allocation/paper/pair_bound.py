"""A quick lower bound for the heuristics, from pairs of neighbouring hops alone.

Let c_j be the chance that hop j fails on its own attempts and on all that hop j − 1 would lend a
packet that arrived with nothing to borrow. Then max c_j ≤ PDP. Everything here is in logarithms,
with a margin for rounding that only ever lets more allocations through.
"""

from itertools import pairwise

import numpy as np
from flint import arb

from ...numerics.balls import log_of
from ..problem import Search

_NEVER = 10**9  # attempts, where no number suffices
_MARGIN = 1e-9


def pair_bound(search: Search) -> None:
    """Raise the search's lower bound to about the least max c_j that the budget allows."""
    budget, odds = search.problem.budget, search.odds
    log_fail, q = np.minimum([log_of(fail) for fail, _ in odds], -1e-300), np.arange(budget + 1)
    # Row j: the log chance that what hop j − 1 lends does not save hop j.
    log_bare = np.zeros((len(odds), budget + 1))
    for hop, (a, b) in enumerate(pairwise(log_fail)):
        external = q[:-1] * max(a, b) + np.log(np.cumsum(np.exp(-abs(a - b) * q[:-1])))
        log_bare[hop + 1, 2:] = np.logaddexp(q[1:] * a, log_of(odds[hop].succeed) + external)[1:]
    log_bare = np.minimum.accumulate(log_bare, axis=1)

    def fewest_attempts(log_limit: float) -> int:
        limit, attempts = log_limit * (1 - _MARGIN) + _MARGIN, q
        for bare, fail in zip(log_bare[::-1], log_fail[::-1], strict=True):
            needed = np.minimum(np.ceil(np.clip(limit - bare, (budget + 1) * fail, 0) / fail), budget + 1)
            from_there = np.append(np.minimum.accumulate(attempts[::-1])[::-1], _NEVER)
            attempts = q + from_there[needed.astype(np.int64)]
        return int(attempts[0])

    low, high = budget * float(log_fail.max()) - 1, 0.0
    while high - low > max(min(0.03, -0.02 * high), -_MARGIN * high, _MARGIN):
        search.clock.check()
        middle = (low + high) / 2
        low, high = (low, middle) if fewest_attempts(middle) <= budget else (middle, high)
    search.raise_lower(arb(low).exp())
