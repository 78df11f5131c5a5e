"""The schemes, or the methods, side by side on one chain."""

from collections.abc import Iterable
from typing import Any

from ..errors import ArqError, InfeasibleError, LimitError
from ..model.links import LinksLike, to_links
from ..model.schemes import SCHEMES, SEMI, SchemeLike, to_scheme
from ..numerics.numbers import NumberLike
from ..numerics.rounding import DEFAULT_DIGITS
from .optimize import optimize
from .result import INTERRUPTED, Optimum
from .solver import METHODS, applies

Comparison = dict[str, Optimum | ArqError]


def _compare(option: str, choices: Iterable[str], links: LinksLike, **settings: Any) -> Comparison:
    checked, table = to_links(links), Comparison()
    for choice in choices:
        try:
            table[choice] = result = optimize(checked, **settings | {option: choice})
        except (LimitError, InfeasibleError) as refusal:
            table[choice] = refusal
        else:
            if result.stopped == INTERRUPTED:
                break
    refusals = [row for row in table.values() if isinstance(row, ArqError)]
    if len(refusals) == len(table):
        raise refusals[0]
    return table


def compare_schemes(
    links: LinksLike,
    budget: int | None = None,
    *,
    target: NumberLike | None = None,
    time_limit: float | None = None,
    digits: int = DEFAULT_DIGITS,
) -> Comparison:
    """Each scheme's optimum, or the error that says why it has none. The time limit is for each."""
    return _compare(
        "scheme", SCHEMES, links, budget=budget, target=target, time_limit=time_limit, digits=digits
    )


def compare_methods(
    links: LinksLike,
    budget: int | None = None,
    *,
    target: NumberLike | None = None,
    scheme: SchemeLike = SEMI,
    time_limit: float | None = None,
    digits: int = DEFAULT_DIGITS,
) -> Comparison:
    """Each method's result, or the error that says why it was refused. The time limit is for each."""
    methods = [method for method in METHODS if applies(method, to_scheme(scheme).name)]
    return _compare(
        "method",
        methods,
        links,
        budget=budget,
        target=target,
        scheme=scheme,
        time_limit=time_limit,
        digits=digits,
    )
