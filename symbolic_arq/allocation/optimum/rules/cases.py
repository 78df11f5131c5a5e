"""A rule's answers in every case that some allocation of a budget can reach."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .... import limits
from ....errors import LimitError
from ....model.clock import Clock
from ....model.schemes.base import Scheme
from ....model.schemes.rule import RuleScheme
from ...arrays import Ints, ranges


class Cases(NamedTuple):
    """Those of one hop with one q, in order of `row` and then of `used`."""

    row: Ints  # the index of `borrowed` among the numbers that the hop can borrow
    used: Ints
    lent: Ints

    def is_monotone(self) -> bool:
        """Whether neither an earlier success nor more to borrow ever lends less."""
        later = np.flatnonzero(self.used > 1)
        starts = np.flatnonzero(self.used == 1)
        sizes = np.diff(starts, append=len(self.used))[:-1]
        return bool(
            (self.lent[later] <= self.lent[later - 1]).all()
            and (self.lent[ranges(starts[:-1], sizes)] <= self.lent[ranges(starts[1:], sizes)]).all()
        )


class HopCases(NamedTuple):
    borrowable: Ints
    by_own: list[Cases]
    lendable: Ints


def rule_cases(scheme: Scheme, hops: int, budget: int, clock: Clock) -> Iterator[HopCases]:
    """The cases of each hop but the last."""
    most = limits.RULE_CASES
    # What a hop can borrow, and the most attempts that can be left for it and the later hops when it does.
    borrowable, left, asked = np.array([0]), np.array([budget]), 0
    for hop in range(1, hops):
        asked += int(((left + 1) * (left + 2 * borrowable) // 2).sum())
        if asked + (hops - 1 - hop) * max(budget - hops, 0) ** 2 // 2 > most:
            raise LimitError(
                f"Optimising {budget:,} attempts under the {scheme.name} scheme asks its rule about more "
                f"than {most:,} cases, the limit. Use fewer hops or attempts."
            )
        by_own, left_after = [], np.full(budget + 1, -1)
        for own in range(int(left.max()) + 1):
            clock.check()
            rows = np.flatnonzero(left >= own)
            counts = own + borrowable[rows]
            row, used = rows.repeat(counts), ranges(np.ones_like(counts), counts)
            lent = scheme.spare(hop, own, borrowable[row], used) if len(row) else used
            np.maximum.at(left_after, lent, left[row] - own)
            by_own.append(Cases(row, used, lent))
        lendable = np.flatnonzero(left_after >= 0)
        yield HopCases(borrowable, by_own, lendable)
        borrowable, left = lendable, left_after[lendable]


def is_monotone(scheme: Scheme, hops: int, budget: int, clock: Clock | None = None) -> bool:
    """Whether a better link at any hop is sure never to raise the PDP of an allocation of this budget.

    That holds if neither an earlier success nor more to borrow ever lends less, as in the built-in schemes.
    """
    if not isinstance(scheme, RuleScheme):
        return True
    hop_cases = rule_cases(scheme, hops, budget, clock or Clock())
    return all(cases.is_monotone() for hop in hop_cases for cases in hop.by_own)
