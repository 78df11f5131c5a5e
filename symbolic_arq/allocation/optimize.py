"""Problem 1: the best split of a budget of attempts."""

from ..errors import InputError
from ..model.clock import Clock
from ..model.links import LinksLike, to_links
from ..model.schemes import SEMI, SchemeLike
from ..numerics.numbers import NumberLike
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from .budget import smallest_budget, to_target
from .result import Optimum
from .solver import to_budget, to_solver


def optimize(
    links: LinksLike,
    budget: int | None = None,
    *,
    target: NumberLike | None = None,
    scheme: SchemeLike = SEMI,
    method: str = "optimal",
    folds: int | None = None,
    time_limit: float | None = None,
    digits: int = DEFAULT_DIGITS,
) -> Optimum:
    """The allocation with the least PDP for a `budget`, or the least budget that meets a `target`.

    With both, the budget is the most that may be spent on the target. `method` is optimal,
    exhaustive, one-fold, multi-fold or greedy. After `time_limit` seconds, or on Ctrl-C, the best
    allocation so far is returned with its gap.

    >>> optimize([0.1, 0.2, 0.05], budget=7).q
    (3, 3, 1)
    >>> optimize([0.1, 0.2, 0.05], target=1e-9).budget
    21
    """
    checked = to_links(links)
    solver = to_solver(scheme, method, len(checked), Clock(time_limit), folds, to_digits(digits))
    allowed = None if budget is None else to_budget(budget, len(checked))
    if target is not None:
        return smallest_budget(solver, checked, to_target(target), allowed)
    if allowed is None:
        raise InputError("Say what to optimise for: give a budget, a target or a deadline.")
    return solver.solve(checked, allowed)
