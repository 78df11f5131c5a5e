"""Theorem 3: with the earlier hops fixed, the best split of the last two has a closed form.

The paper's x = log(R_1/R_2) / log P_N. In the scheme's state before hop N − 1,

    R_1/R_2 = P_N · bare (1 − P_{N−1}) / (bare (1 − P_{N−1}) + covered (1 − P_N)),

so x ≥ 1, with equality where nothing can be borrowed at hop N − 1.
"""

from bisect import bisect_left
from itertools import islice
from typing import NamedTuple, TypeAlias

from flint import arb, fmpq

from ...evaluation.exact import exact_odds, is_affordable
from ...model.chain import Chain
from ...model.schemes import SCHEMES, SEMI
from ...model.schemes.base import State
from ...model.weights import Odds
from ..problem import Search
from ..walker import Prefix

_SCHEME = SCHEMES[SEMI]
Chance: TypeAlias = arb | fmpq


class Rounded(NamedTuple):
    floor: int
    ceiling: int
    decided: bool = True


def rounded_root(state: State[Chance], before: Odds[Chance], last: Odds[Chance], most: int) -> Rounded:
    """⌊x⌋ and ⌈x⌉, cut off at `most` ≥ 1, by comparing powers.

    Where balls cannot tell x from a whole number, it is taken as one and is not `decided`.
    """
    _, bare, covered = state
    part, rest = bare * before.succeed, covered * last.succeed
    if rest == 0:
        return Rounded(1, 1)

    def excess(k: int) -> Chance:
        """Has the sign of P_N^k − R_1/R_2, which falls with k and is positive at k = 1."""
        return last.fail ** (k - 1) * (part + rest) - part

    floor = 1 + bisect_left(range(2, most + 1), True, key=lambda k: bool(excess(k) < 0))
    if floor == 1 or excess(floor) > 0:
        return Rounded(floor, floor + 1)
    return Rounded(floor, floor, decided=bool(excess(floor) == 0))


def exact_root(chain: Chain, most: int) -> Rounded:
    """The rounded root for the last two hops of a rational chain; their own q does not matter."""
    odds = exact_odds(chain)
    state = _SCHEME.start(fmpq(1))
    for step in islice(_SCHEME.steps(odds, chain.q, fmpq(1)), len(odds) - 2):
        state, _ = step(state)
    return rounded_root(state, odds[-2], odds[-1], most)


def root_after(search: Search, prefix: Prefix) -> Rounded:
    """The rounded root for the two hops that follow a prefix."""
    problem, hop = search.problem, len(prefix.q)
    most = max(problem.budget - sum(prefix.q), 1)
    rounded = rounded_root(prefix.state, search.odds[hop], search.odds[hop + 1], most)
    if rounded.decided:
        return rounded
    chain = Chain(problem.links[: hop + 2], (*prefix.q, 1, rounded.floor), problem.scheme)
    return exact_root(chain, most) if is_affordable(chain) else rounded


def split_last_two(last_attempts: int, left: int, before: int) -> tuple[int, int] | None:
    """Clamp the last hop's attempts to those left. None if a packet could not pass both hops.

    `before` is the q of the hop ahead of the two.
    """
    last = min(last_attempts, left)
    middle = left - last
    passable = (middle > 0 or before > 1) and (last > 0 or middle > 1)
    return (middle, last) if last >= 0 and passable else None
