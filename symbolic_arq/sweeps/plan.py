"""From a sweep's arguments to its curves and their points."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from typing import NamedTuple, TypeAlias

import numpy as np

from .. import limits
from ..allocation.solver import FOLDING, METHODS, applies
from ..errors import InputError, LimitError, one_of
from ..model.chain import Allocation, AllocationLike, to_allocation
from ..model.links import Link, is_independent
from ..model.parsing import to_list, to_range
from ..numerics.numbers import NumberLike
from .point import Point, Values, links_at
from .row import FIXED, Axis, LinkParameter

# A number, a list of numbers, or text such as "0:40:2" or "100,200,500".
RangeLike: TypeAlias = NumberLike | Iterable[NumberLike]

_NAMES = {"snr_db": "SNR", "rate": "rate", "los": "LOS", "blocklength": "blocklength"}


class CurvePlan(NamedTuple):
    scheme: str
    method: str
    q: Allocation | None
    budgets: Sequence[int]


def to_allocations(q: AllocationLike | Iterable[AllocationLike], hops: int) -> list[Allocation]:
    """One allocation or a list of them. One link stands for as many hops as they have."""
    is_matrix = getattr(q, "ndim", 1) == 2 and min(np.asarray(q).shape) > 1
    items = list(np.asarray(q)) if is_matrix else to_list(q, "q")
    several = any(
        len(to_list(item, "q")) > 1
        if isinstance(item, str)
        else getattr(item, "ndim", isinstance(item, Iterable))
        for item in items
    )
    given = [to_allocation(item) for item in items] if several else [to_allocation(items)]
    hops = hops if hops > 1 else max(map(len, given))
    return list(dict.fromkeys(to_allocation(allocation, hops) for allocation in given))


def to_methods(methods: str | Iterable[str] | None, links: Sequence[Link]) -> list[str]:
    """`all` stands for the methods that can work on these links."""
    items = to_list("optimal" if methods is None else methods, "The list of methods")
    chosen = [one_of(item, [*METHODS, "all"], "method") for item in items]
    if "all" in chosen:
        independent = all(map(is_independent, links))
        return [method for method in METHODS if independent or method not in FOLDING]
    return list(dict.fromkeys(chosen))


def to_axis(
    links: Sequence[Link], given: Mapping[LinkParameter, RangeLike | None], budgets_vary: bool
) -> tuple[Axis, list[Values]]:
    """What a sweep runs over, and the links' parameters at each of its steps."""
    ranges = {n: to_range(v, f"The {_NAMES[n]} range") for n, v in given.items() if v is not None}
    varying = [name for name, values in ranges.items() if len(values) > 1]
    if len(varying) > 1:
        raise InputError(
            f"A sweep runs over one parameter, but the {' and the '.join(map(_NAMES.__getitem__, varying))} "
            "each have several values. Give the others one value, and make a sweep for each."
        )
    held = {name: values[0] for name, values in ranges.items()}
    if not ranges or (budgets_vary and not varying and "snr_db" not in ranges):
        links_at(links, held)
        return "budget", [held]
    axis = (varying or list(ranges))[0]
    steps: list[Values] = [held | {axis: value} for value in ranges[axis]]
    # Refuse a value before any work is done. Only a blocklength can be wrong between two right ones.
    ends = min(ranges[axis]), max(ranges[axis])
    for doubtful in (*ends, *islice((v for v in ranges[axis] if v.denominator > 1), 1)):
        links_at(links, held | {axis: doubtful})
    return axis, steps


def curve_plans(
    axis: Axis,
    schemes: Iterable[str],
    allocations: Sequence[Allocation],
    methods: Sequence[str],
    budgets: Sequence[int],
) -> Iterator[CurvePlan]:
    """Unless the budget is the axis, each is a curve. A scheme with none of the methods gets `optimal`."""
    groups = [budgets] if axis == "budget" else [[budget] for budget in budgets]
    for scheme in schemes:
        for q in allocations:
            yield CurvePlan(scheme, FIXED, q, [sum(q)])
        for method, group in product([m for m in methods if applies(m, scheme)] or ["optimal"], groups):
            yield CurvePlan(scheme, method, None, group)


def points(curves: Iterable[CurvePlan], steps: Sequence[Values]) -> list[Point]:
    places = (
        (number, scheme, method, q, budget, values)
        for number, (scheme, method, q, budgets) in enumerate(curves)
        for values, budget in product(steps, budgets)
    )
    plan = [Point(index, *place) for index, place in enumerate(islice(places, limits.SWEEP_POINTS + 1))]
    if len(plan) > limits.SWEEP_POINTS:
        raise LimitError(f"A sweep is limited to {limits.SWEEP_POINTS:,} points in all. Use larger steps.")
    return plan
