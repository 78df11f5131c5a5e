"""What each link alone says of a target: whether it can be met, and with how many attempts."""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from ..errors import InfeasibleError
from ..model.chain import Allocation
from ..model.links import Link, exact_floor, exact_outage, failure, is_independent, link_floor
from ..numerics.balls import ball
from ..numerics.numbers import plain
from ..numerics.rounding import rounded
from .problem import BITS, Search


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


def _require_above_floors(links: Sequence[Link], floors: list[arb], target: Fraction) -> None:
    hop = max(range(len(links)), key=lambda index: floors[index].mid())
    lost, exact = arb(0), exact_floor(links[hop])
    for floor in floors:
        lost += floor * (1 - lost)
    if exact == 1:
        raise InfeasibleError(
            f"No budget meets the target: every attempt at hop {hop + 1} fails. Improve that link."
        )
    if lost > ball(target):
        together = "" if floors[hop] > ball(target) else f" Together the hops lose {_shown(lost)}."
        raise InfeasibleError(
            f"No budget meets {plain(target)}: hop {hop + 1} has a floor, and loses "
            f"{_shown(floors[hop], exact)} of its packets however many attempts it has.{together} "
            "Improve that link, or relax the target."
        )


def attempts_needed(links: Sequence[Link], target: Fraction, most: int) -> tuple[int, Allocation]:
    """A budget below which the target is missed, and a split that should meet it without any sharing.

    It refuses a target that the links alone rule out. Call it under `precision(BITS)`.
    """
    if target == 1:
        return len(links), (1,) * len(links)
    floors = [link_floor(link, BITS) for link in links]
    _require_above_floors(links, floors, target)
    if target == 0 and any(is_independent(link) and exact_outage(link) != 0 for link in links):
        raise InfeasibleError("No budget gives a PDP of 0 over links that can fail. Use a target above 0.")
    # Each hop may lose an equal share of the packets that its floor spares.
    room = (ball(target / (1 - target)).log1p() + sum((-floor).log1p() for floor in floors)).upper()
    share, alone, ample = -(-room / len(links)).expm1() if room > 0 else arb(0), {}, {}
    for hop, (link, floor) in enumerate(zip(links, floors, strict=True), 1):
        if link not in alone:
            alone[link] = _fewest(link, ball(target), most)
            ample[link] = _fewest(link, floor + (1 - floor) * share, most)
        if alone[link] > most:
            raise InfeasibleError(
                f"No budget up to the limit of {most:,} meets {plain(target)}: hop {hop} alone would need "
                f"more attempts than that, since its floor within the limit is "
                f"{_shown(failure(link, most, BITS))}. Improve that link, or relax the target."
            )
    # Every other hop takes at least one attempt of a packet that arrives.
    return min(max(alone.values()) + len(links) - 1, most), tuple(ample[link] for link in links)


def least_if_pooled(search: Search, least: int, ample: Allocation) -> int:
    """Under any rule, a packet is lost if its hops take more attempts in all than the budget.

    This is the least budget, from `least` up to the search's own, at which that chance may meet its target.
    Small terms are left out, which only lowers the chance.
    """
    assert search.target is not None
    goal, most, length = float(search.target), search.problem.budget, least
    while goal > 1e-250 and length < most:
        length, tail = min(2 * length, most), np.zeros(1)
        for hop, enough in enumerate(ample):
            search.clock.check()
            table = search.table(hop, min(2 * enough, length))
            fail, succeed = (
                law.floats()[: min(2 * enough, length) + 1] for law in (table.fail, table.succeed)
            )
            tail = np.convolve(tail, succeed * (succeed > goal * 1e-20))
            tail = np.pad(tail, (0, length + 1))[: length + 1]
            tail[: len(fail)] += fail
            tail = tail[: np.flatnonzero(tail > goal * 1e-20)[-1] + 1]
        least = max(least, int(np.flatnonzero(tail > goal * (1 + 1e-8)).max(initial=-1)) + 1)
        if least <= length:
            break
    return min(least, most)
