"""The prefixes of a chain under any rule, and a bound that asks nothing of the rule.

The bound lets each packet choose the later q for itself, knowing what it may borrow. One allocation for
all packets is among those choices, so it does no better.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...arrays import UNIT_ROUNDOFF, Floats, Ints
from ...problem import Search
from ..frontier import Prefixes
from .chance import Chance
from .moves import hop_moves

_FLOATS_AT_ONCE = 12_000_000
_BOUNDS_AT_ONCE = 2**17
_RIVALS = 24
_NOISE = 16  # roundings; prefixes that agree this closely count as equal


class _Hop(NamedTuple):
    """By own attempts and then by what is borrowed: the drop, and the chance of lending each number."""

    drop: Floats
    moves: Floats


def _advanced(hop: _Hop, own: Ints, state: Floats) -> Floats:
    """Each state after the hop. `own` is sorted."""
    after = np.empty((len(own), hop.moves.shape[2] + 1), state.dtype)
    after[:, 0] = state[:, 0] + (state[:, 1:] * hop.drop[own]).sum(1)
    if len(own) * hop.moves[0].size < _FLOATS_AT_ONCE // 100:
        after[:, 1:] = (state[:, None, 1:] @ hop.moves[own])[:, 0]
        return after
    for start, end in pairwise([*np.flatnonzero(np.diff(own, prepend=-1)).tolist(), len(own)]):
        after[start:end, 1:] = state[start:end, 1:] @ hop.moves[own[start]]
    return after


class RuleSpace:
    """A prefix's state is its drop so far, and then the chance of arriving with each number to borrow."""

    def __init__(self, search: Search, objective: Chance) -> None:
        problem = search.problem
        self.search, self.objective, self.budget, self.monotone = search, objective, problem.budget, True
        self.hops, borrowable, summed, lent = list[_Hop](), np.array([0]), 0, 0
        for hop, moved in enumerate(hop_moves(search, objective)):
            fail = objective.array(search.table(hop, self.budget).balls.fail) * objective.counts_drops
            self.hops.append(_Hop(fail[self._reach(borrowable)], moved.chances))
            summed, lent = summed + moved.terms, lent + int(borrowable[-1])
            self.monotone, borrowable = self.monotone and moved.monotone, moved.lendable
        # Entry [j][left, r]: the least that hop j and the later ones can add, with `left` attempts for them.
        self.onward = [self._last(problem.hops - 1, borrowable)]
        for drop, moves in reversed(self.hops):
            later = self.onward[-1]
            least = drop[0] + later @ moves[0].T
            for own in range(1, len(moves)):
                search.clock.check()
                least[own:] = np.minimum(least[own:], drop[own] + later[:-own] @ moves[own].T)
            self.onward.append(least)
        self.onward.reverse()
        # A rule's chance of lending is a sum of at most own + borrowed terms.
        sizes = [table.shape[1] for table in self.onward]
        self.widest = _FLOATS_AT_ONCE // (max(sizes) + 5) // (50 if objective.in_balls else 1)
        objective.roundings = sum(3 * size + _NOISE + 8 for size in sizes) + min(summed, self.budget + lent)

    def _reach(self, borrowable: Ints) -> Ints:
        return np.minimum(np.arange(self.budget + 1)[:, None] + borrowable, self.budget)

    def _last(self, hop: int, borrowable: Ints) -> Floats:
        table = self.search.table(hop, self.budget)
        values = self.objective.array(table.balls.fail) if self.objective.counts_drops else -table.passes
        return values[self._reach(borrowable)]

    def start(self) -> Prefixes:
        return Prefixes.start(self.budget, np.array([0, 1], self.onward[0].dtype))

    def extend(self, hop: int, prefixes: Prefixes, limit: float) -> Iterator[Prefixes]:
        lost, arriving = prefixes.state[:, 0], prefixes.state[:, 1:]
        if hop == len(self.hops):  # the last hop takes all that is left
            value = lost + (arriving * self.onward[hop][prefixes.left]).sum(1)
            whole = Prefixes(np.arange(len(lost)), prefixes.left, prefixes.left * 0, value, value[:, None])
            yield whole.take(np.flatnonzero(value < limit))
            return
        drop, moves = self.hops[hop]
        for left in np.unique(prefixes.left).tolist():
            choices, group = min(left + 1, len(moves)), np.flatnonzero(prefixes.left == left)
            later = self.onward[hop + 1][left::-1][:choices, :, None]
            added = drop[:choices] + (moves[:choices] @ later)[:, :, 0]
            batch = max(_BOUNDS_AT_ONCE // choices, 1)
            for rows in np.split(group, range(batch, len(group), batch)):
                bounds = added @ arriving[rows].T + lost[rows]
                own, chosen = np.nonzero(bounds < limit)
                parent = rows[chosen]
                state = _advanced(self.hops[hop], own, prefixes.state[parent])
                yield Prefixes(parent, own, left - own, bounds[own, chosen], state)

    def _keys(self, state: Floats) -> Floats:
        """A prefix whose keys are all lower finishes no worse. If the rule is monotone, borrowing helps."""
        if self.objective.counts_drops:
            return state.cumsum(1) if self.monotone else state
        return -(state[:, :0:-1].cumsum(1) if self.monotone else state)

    def undominated(self, prefixes: Prefixes) -> Prefixes:
        """Each prefix is compared only with the most promising few that leave as many attempts."""
        if self.objective.in_balls or prefixes.state.shape[1] == 1:
            return prefixes
        order, kept = np.lexsort((prefixes.bound, prefixes.left)), []
        for group in np.split(order, np.flatnonzero(np.diff(prefixes.left[order])) + 1):
            keys = self._keys(prefixes.state[group])
            for _ in range(_RIVALS):
                self.search.clock.check()
                if len(group) < 2:
                    break
                kept.append(group[:1])
                stays = (keys < keys[0] - abs(keys[0]) * _NOISE * UNIT_ROUNDOFF).any(1)
                group, keys = group[stays], keys[stays]
            kept.append(group)
        return prefixes.take(np.concatenate(kept))
