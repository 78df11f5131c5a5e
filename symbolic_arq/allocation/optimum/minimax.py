"""A first bound for the semi-cumulative scheme, from pairs of neighbouring hops alone.

Let c_j be the chance that hop j fails on its own attempts and on all that hop j − 1 would lend a
packet that arrived with nothing to borrow. Then max c_j ≤ PDP ≤ Σ c_j. Everything here is in
logarithms, with a margin for rounding that only ever lets more allocations through.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from flint import arb

from ...numerics.balls import LOG_ZERO, log_of
from ..problem import Search

Array = np.ndarray[Any, Any]

NEVER = 10**9  # attempts, where no number suffices
_MARGIN = 1e-9


def _suffix_min(values: Array) -> Array:
    """Entry i is the least of values[i:], and one more entry stands for "past the end"."""
    least = np.full(len(values) + 1, NEVER)
    np.minimum.accumulate(values[::-1], out=least[-2::-1])
    return least


class PairBound:
    def __init__(self, search: Search) -> None:
        self.search, self.budget = search, search.problem.budget
        odds = search.walker.odds[:-1]
        self.log_fail = np.minimum([log_of(fail) for fail, _ in odds], -1e-300)
        q = np.arange(self.budget + 1)
        # Row j: the log chance that what hop j lends does not save hop j + 1.
        self.log_bare = np.zeros((len(odds), self.budget + 1))
        for hop, (a, b) in enumerate(zip(self.log_fail, [*self.log_fail[1:], LOG_ZERO], strict=True)):
            external = q[:-1] * max(a, b) + np.log(np.cumsum(np.exp(-abs(a - b) * q[:-1])))
            self.log_bare[hop, 2:] = np.logaddexp(q[1:] * a, log_of(odds[hop].succeed) + external)[1:]
        self.log_bare = np.minimum.accumulate(self.log_bare, axis=1)

    def needs(self, log_limit: float, caps: Sequence[int] | None = None) -> list[Array]:
        """needs[j][q]: the least q_j that keeps c_j within the limit, when the hop before has q.

        With `caps`, a hop at a cap below the budget never fails and always saves the next.
        """
        limit = log_limit * (1 - _MARGIN) + _MARGIN
        needs = []
        for hop, log_fail in enumerate(self.log_fail):
            bare = self.log_bare[hop - 1, : caps[hop - 1] + 1 if caps else None] if hop else np.zeros(1)
            most = caps[hop] if caps and caps[hop] < self.budget else self.budget + 1
            excess = np.clip(limit - bare, most * log_fail, 0)
            needs.append(np.minimum(np.ceil(excess / log_fail), most).astype(np.int64))
            if hop and caps and caps[hop - 1] < self.budget:
                needs[-1][-1] = 0
        return needs

    def bisect(self) -> tuple[float, float]:
        """Log limits that no allocation keeps every c_j within, and that one does."""
        low, high = self.budget * float(self.log_fail.max()) - 1, 0.0
        while high - low > max(min(0.03, -0.02 * high), -_MARGIN * high, _MARGIN):
            self.search.clock.check()
            middle = (low + high) / 2
            needs = self.needs(middle)
            if _suffix_min(attempts_from(needs, self.budget + 1)[0])[needs[0][0]] <= self.budget:
                high = middle
            else:
                low = middle
        self.search.raise_lower(arb(low).exp())
        return low, high

    def allocation(self, log_limit: float) -> list[int]:
        """The cheapest allocation within the limit, with the rest of the budget on its weakest hops."""
        needs, q = self.needs(log_limit), [0]
        for need, attempts in zip(needs, attempts_from(needs, self.budget + 1), strict=True):
            q.append(int(need[q[-1]] + np.argmin(attempts[need[q[-1]] :])))
        q = q[1:]
        log_c = self.log_fail * q + [0, *(self.log_bare[hop, own] for hop, own in enumerate(q[:-1]))]
        share, rest = divmod(self.budget - sum(q), len(q))
        for rank, hop in enumerate(np.argsort(-log_c, kind="stable")):
            q[hop] += share + (rank < rest)
        return q


def attempts_from(needs: list[Array], last_choices: int) -> list[Array]:
    """Entry [j][q]: the fewest attempts that hop j and all after it need, when q_j = q."""
    tables = [np.arange(last_choices)]
    for need in needs[:0:-1]:
        tables.append(np.arange(len(need)) + _suffix_min(tables[-1])[need])
    return tables[::-1]


def attempts_before(needs: list[Array], last_choices: int) -> list[Array]:
    """Entry [j][q]: the fewest attempts that the hops before j need, when q_j = q."""
    tables, through = [], np.zeros(1, dtype=np.int64)
    for need, choices in zip(needs, [*map(len, needs[1:]), last_choices], strict=True):
        q = np.arange(choices)
        tables.append(_suffix_min(through)[np.searchsorted(-need, -q)])  # needs fall as the lender's q rises
        through = tables[-1] + q
    return tables
