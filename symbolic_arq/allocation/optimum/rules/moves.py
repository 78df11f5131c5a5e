"""What each hop does to the packets that reach it, for every number of attempts that it could own."""

from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from .... import limits
from ....errors import LimitError
from ....model.schemes.counter import Counter
from ...arrays import Floats, Ints
from ...problem import Search
from .cases import rule_cases
from .chance import Chance


class Moves(NamedTuple):
    """Entry [q, i, k]: the chance that a hop with q of its own, which can borrow its i-th number,
    lends `lendable[k]`.
    """

    chances: Floats
    terms: int  # the most floats that were added up for one entry
    lendable: Ints
    monotone: bool


def _by_rule(search: Search, objective: Chance) -> Iterator[Moves]:
    problem = search.problem
    every_hop = rule_cases(problem.scheme, problem.hops, problem.budget, search.clock)
    for hop, (borrowable, by_own, lendable) in enumerate(every_hop):
        succeed = objective.array(search.table(hop, problem.budget).balls.succeed)
        chances = np.zeros((len(by_own), len(borrowable) * len(lendable)), succeed.dtype)
        for own, (row, used, lent) in enumerate(by_own):
            np.add.at(chances[own], row * len(lendable) + lendable.searchsorted(lent), succeed[used])
        monotone = all(cases.is_monotone() for cases in by_own)
        yield Moves(chances.reshape(len(by_own), len(borrowable), -1), problem.budget, lendable, monotone)


def _by_counter(search: Search, objective: Chance, capacity: int) -> Iterator[Moves]:
    """A counter lends all that is left, or else it is full. So its cases need not be listed."""
    hops, budget = search.problem.hops, search.problem.budget
    if hops * (budget * (capacity + 1)) ** 2 > limits.COUNTER_WORK:
        raise LimitError(
            f"Optimising {budget:,} attempts on {hops:,} hops under {search.problem.scheme.name} is "
            f"past the limit: hops × (budget × 2^B)² is at most {limits.COUNTER_WORK:,}. Use fewer attempts."
        )
    borrowable, lendable = np.array([0]), np.arange(capacity + 1)
    for hop in range(hops - 1):
        search.clock.check()
        succeed = search.table(hop, budget).balls.succeed
        used = np.clip(np.arange(budget + 1)[:, None, None] + borrowable[:, None] - lendable, 0, budget)
        chances = objective.array(succeed)[used]
        chances[:, :, -1] = objective.array(list(accumulate(succeed)))[used[:, :, -1]]
        yield Moves(chances, 1, lendable, True)
        borrowable = lendable


def hop_moves(search: Search, objective: Chance) -> Iterator[Moves]:
    """For each hop but the last."""
    scheme = search.problem.scheme
    return (
        _by_counter(search, objective, scheme.capacity)
        if isinstance(scheme, Counter)
        else _by_rule(search, objective)
    )
