"""Budgets from deadlines and from targets."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..errors import InfeasibleError, InputError
from ..evaluation.pdp import meets
from ..model.chain import Chain
from ..model.clock import Clock
from ..model.links import Link, exact_outage
from ..model.parsing import to_duration
from ..model.schemes import SEMI, to_scheme
from ..numerics.numbers import NumberLike, plain, to_probability
from .result import Optimum
from .solver import Solver, largest_budget
from .threshold import Probe, first_to_meet, is_close_call


def attempt_time(processing: NumberLike, retransmission: NumberLike) -> Fraction:
    seconds = to_duration(processing, "The processing time") + to_duration(
        retransmission, "The retransmission time"
    )
    if seconds == 0:
        raise InputError(
            "An attempt must take some time. Give a processing or a retransmission time above 0."
        )
    return seconds


def budget_for_deadline(deadline: NumberLike, processing: NumberLike, retransmission: NumberLike) -> int:
    """The paper's q_sum = ⌊τ_total / (τ_p + τ_d)⌋, exactly. A bare number is in seconds.

    >>> budget_for_deadline("1ms", "40us", "22.5us")
    16
    """
    return to_duration(deadline, "The deadline") // attempt_time(processing, retransmission)


def require_time_for(
    hops: int, deadline: NumberLike, processing: NumberLike, retransmission: NumberLike
) -> None:
    budget = budget_for_deadline(deadline, processing, retransmission)
    if budget < hops:
        shortest = plain(hops * attempt_time(processing, retransmission) * 10**6)
        raise InfeasibleError(
            f"The deadline leaves a budget of {budget}, and each hop takes at least one attempt. "
            f"Use a deadline of {shortest}us or more."
        )


def to_target(target: NumberLike) -> Fraction:
    return to_probability(target, "The target PDP")


def probe_of(solver: Solver, links: Sequence[Link], budget: int, target: Fraction, at: int) -> Probe:
    result = solver.solve(links, budget)
    return Probe(at, result, meets(Chain(tuple(links), result.q, solver.scheme), target))


def _require_reachable(links: Sequence[Link], target: Fraction) -> None:
    outages = [exact_outage(link) for link in links]
    if target < 1 and 1 in outages:
        raise InfeasibleError(
            f"No budget meets the target: every attempt at hop {outages.index(Fraction(1)) + 1} fails. "
            "Improve that link."
        )
    if target == 0 and set(outages) != {0}:
        raise InfeasibleError("No budget gives a PDP of 0 over links that can fail. Use a target above 0.")
    most = largest_budget(len(links))
    for hop, link in enumerate(links, 1):
        if not meets(Chain((link,), (most,), to_scheme(SEMI)), target):
            raise InfeasibleError(
                f"No budget up to the limit of {most:,} meets {plain(target)}: hop {hop} alone would need "
                "more attempts than that. Improve that link, or relax the target."
            )


def smallest_budget(
    solver: Solver, links: Sequence[Link], target: Fraction, allowed: int | None = None
) -> Optimum:
    """The optimum at the least budget that meets the target, which must not be above `allowed`."""
    _require_reachable(links, target)
    hops, most = len(links), largest_budget(len(links))
    # No method needs less than the optimal one. Starting there, a list too long is refused at once.
    least = hops
    if solver.method != "optimal":
        guide = smallest_budget(replace(solver, method="optimal"), links, target, allowed)
        if guide.stopped:
            return guide
        least = max(guide.budget - bool(guide.note), hops)  # a note means that one less is in doubt
    missed, met, stopped = first_to_meet(
        lambda budget: probe_of(solver, links, budget, target, budget), target, least, most, least
    )
    if stopped and allowed is not None and (latest := met or missed) and latest.at > allowed:
        # There is no time to search, and the budget may not be overspent.
        hurried = probe_of(replace(solver, clock=Clock(0)), links, allowed, target, allowed)
        hurried = hurried._replace(result=replace(hurried.result, stopped=stopped))
        missed, met = (None, hurried) if hurried.meets else (hurried, None)
    if met is None:
        assert missed is not None
        if stopped:
            note = f"the search stopped before any budget met {plain(target)}; this is the last one tried"
            return replace(missed.result, proven_optimal=False, note=note)
        raise InfeasibleError(
            f"No budget up to the limit of {most:,} meets {plain(target)}: the PDP there is "
            f"{missed.result.pdp}. Improve the links, or relax the target."
        )
    if stopped:
        note = f"the search stopped early, so a smaller budget may also meet {plain(target)}"
        return replace(met.result, proven_optimal=False, stopped=stopped, note=note)
    doubt = None
    if is_close_call(missed, target):
        doubt = f"a budget of {met.at - 1} comes within 1e-12 of the target, too close to rule out"
    if allowed is not None and met.at > allowed:
        best = replace(solver, clock=Clock(), digits=4).solve_or_interrupt(links, allowed)
        raise InfeasibleError(
            f"A budget of {allowed} reaches a PDP of {best.pdp}, not {plain(target)}. "
            f"A budget of {met.at} would meet the target, and so would better links."
            + (f" But {doubt}." if doubt else "")
        )
    return replace(met.result, note=doubt) if doubt else met.result
