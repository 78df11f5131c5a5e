"""What each link alone says of a target: whether it can be met, and with how many attempts."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from ..errors import InfeasibleError
from ..model.chain import Allocation
from ..model.links import Link, exact_floor, exact_outage, failure, is_independent, link_floor
from ..numerics.balls import ball
from ..numerics.rounding import rounded
from ..numerics.text import plain
from ..numerics.wide import Floats
from .problem import BITS, Search
from .shortcuts import largest_pooled


def _fewest(link: Link, level: arb, most: int) -> int:
    """The least n at which f(n) may be within the level, or `most` + 1. No n far above that is read."""

    def is_within(attempts: int) -> bool:
        return not failure(link, attempts, BITS) > level

    high = 1
    while high < most and not is_within(high):
        high = min(2 * high, most)
    return bisect_left(range(high + 1), True, high // 2 + 1, key=is_within)


def _shown(floor: arb, exact: Fraction | None = None) -> str:
    shown = rounded(floor if exact is None else exact, 4, "down")
    return str(shown) if exact == Fraction(str(shown)) else f"at least {shown}"


def _room(links: Sequence[Link], floors: list[arb], target: Fraction, most: int) -> arb:
    """How far the floors are below the target, in −ln(1 − PDP). It refuses a target that they rule out."""
    exact = [exact_floor(link) for link in links]
    hop = max(range(len(links)), key=lambda index: (exact[index] == 1, floors[index].mid()))
    if exact[hop] == 1:
        raise InfeasibleError(
            f"No budget meets the target: every attempt at hop {hop + 1} fails. Improve that link."
        )
    lost = arb(0)
    for floor in floors:
        lost += floor * (1 - lost)
    spare = ball(target) - lost
    if None not in exact:
        spare = ball(math.prod(1 - floor for floor in exact if floor) - (1 - target))
    if spare.is_zero() and not target:
        if any(is_independent(link) and exact_outage(link) != 0 for link in links):
            raise InfeasibleError(
                "No budget gives a PDP of 0 over links that can fail. Use a target above 0."
            )
    elif spare < 0 or (
        spare.is_zero() and any(failure(link, most, BITS) > link_floor(link, BITS) for link in set(links))
    ):
        together = f" Together the hops lose {_shown(lost)}." if spare < 0 else " Other losses add to that."
        raise InfeasibleError(
            f"No budget meets {plain(target)}: hop {hop + 1} has a floor, and loses "
            f"{_shown(floors[hop], exact[hop])} of its packets however many attempts it has."
            f"{'' if floors[hop] > ball(target) else together} Improve that link, or relax the target."
        )
    return (spare / ball(1 - target)).upper().log1p()


def attempts_needed(links: Sequence[Link], target: Fraction, most: int) -> tuple[int, Allocation]:
    """A budget below which the target is missed, and a split that should meet it without any sharing.

    It refuses a target that the links alone rule out. Call it under `precision(BITS)`.
    """
    if target == 1:
        return len(links), (1,) * len(links)
    floors = [link_floor(link, BITS) for link in links]
    # Each hop may lose an equal share of the packets that its floor spares.
    share, alone, unshared = -(-_room(links, floors, target, most) / len(links)).expm1(), {}, {}
    for hop, (link, floor) in enumerate(zip(links, floors, strict=True), 1):
        if link not in alone:
            alone[link] = _fewest(link, ball(target), most)
            unshared[link] = _fewest(link, floor + (1 - floor) * share, most)
        if alone[link] > most:
            raise InfeasibleError(
                f"No budget up to the limit of {most:,} meets {plain(target)}: hop {hop} alone would need "
                f"more attempts than that, since its floor within the limit is "
                f"{_shown(failure(link, most, BITS))}. Improve that link, or relax the target."
            )
    # Every other hop takes at least one attempt of a packet that arrives.
    return min(max(alone.values()) + len(links) - 1, most), tuple(unshared[link] for link in links)


def budget_is_too_small(links: Sequence[Link], target: Fraction, most: int, uses: int) -> bool:
    """Whether a few values of each law show that a budget of `most` misses the target.

    Each attempt is within reach of at most `uses` hops, and a hop does no better than with all in its reach.
    A price on attempts bounds the best such split. Call it under `precision(BITS)`.
    """
    goal, prices = -(-ball(target)).log1p(), np.append(0, np.geomspace(1e-3, 1e2, 200) / (uses * most))
    bound = -prices * uses * most
    for link, count in Counter(links).items():
        # Each range of attempts is charged its lowest, and performs as its highest.
        least = _fewest(link, ball(target), most)
        highs = np.unique(np.geomspace(least, most, 24).round().astype(int))
        costs = [float(-(-failure(link, high, BITS)).log1p() / goal) for high in highs.tolist()]
        bound += count * (costs + prices[:, None] * np.append(least, highs[:-1] + 1)).min(1)
    return bool(bound.max() > 1 + 1e-9)


def _then(tail: Floats, succeed: Floats, independent: bool, length: int) -> Floats:
    """The convolution of the two, up to `length`."""
    if not (independent and succeed[200:].any()):
        return np.pad(np.convolve(tail, succeed), (0, length + 1))[: length + 1]
    sums, steps = np.pad(tail * succeed[1], (1, length))[: length + 1], 1
    while steps + 1 < len(succeed):  # a geometric law doubles its terms at each step
        sums[steps:] += sums[:-steps] * (succeed[steps + 1] / succeed[1])
        steps *= 2
    return sums


def least_if_pooled(search: Search, least: int, unshared: Allocation) -> int:
    """Under any rule, a packet is lost if its hops take more attempts in all than the budget.

    This is the least budget, from `least` up to the search's own, at which that chance may meet its target.
    Small terms are left out, which only lowers the chance.
    """
    assert search.target is not None
    goal, most, length = float(search.target), search.problem.budget, least
    if not search.problem.independent:
        most = max(min(most, largest_pooled(search.problem.hops) + 1), least)
    while goal > 1e-250 and length < most:
        length, tail = min(2 * length, most), np.zeros(1)
        for hop, enough in enumerate(unshared):
            search.clock.check()
            table = search.table(hop, min(2 * enough, length))
            fail, succeed = (
                law.floats()[: min(2 * enough, length) + 1] for law in (table.fail, table.succeed)
            )
            tail = _then(tail, succeed * (succeed > goal * 1e-20), table.independent, length)
            tail[: len(fail)] += fail
            tail = tail[: np.flatnonzero(tail > goal * 1e-20)[-1] + 1]
        least = max(least, int(np.flatnonzero(tail > goal * (1 + 1e-8)).max(initial=-1)) + 1)
        if least <= length:
            break
    return min(least, most)
