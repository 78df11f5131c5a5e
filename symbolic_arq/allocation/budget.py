"""Budgets from deadlines and from targets."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from ..errors import InfeasibleError, InputError, warn
from ..model.clock import Clock
from ..model.links import Link
from ..model.parsing import DurationLike, to_duration
from ..model.wording import percent
from ..numerics.balls import precision
from ..numerics.numbers import NumberLike, to_probability
from ..numerics.text import plain
from .floors import attempts_needed, budget_is_too_small, least_if_pooled
from .pairs.search import Narrowed, narrow
from .problem import BITS, Problem, Search
from .result import INTERRUPTED, Optimum
from .solver import GRACE, Solver, largest_budget, sharing, stoppable
from .threshold import Bracket, first_to_meet, is_close_call, probe_of

# Floats cannot narrow down a target that is nearer to 1.
_HIGHEST_NARROWED = 1 - Fraction(1, 10**200)


def attempt_time(processing: DurationLike, retransmission: DurationLike) -> Fraction:
    seconds = to_duration(processing, "The processing time") + to_duration(
        retransmission, "The retransmission time"
    )
    if seconds == 0:
        raise InputError(
            "An attempt must take some time. Give a processing or a retransmission time above 0."
        )
    return seconds


def budget_for_deadline(
    deadline: DurationLike, processing: DurationLike, retransmission: DurationLike
) -> int:
    """The paper's q_sum = ⌊τ_total / (τ_p + τ_d)⌋, exactly.

    Parameters
    ----------
    deadline
        τ_total, the time that a packet may take from end to end. Like the next two, it is text with a
        unit, such as "1ms", a number of seconds, or a `timedelta`.
    processing
        τ_p, the processing time of one attempt.
    retransmission
        τ_d, the delay of one retransmission.

    Returns
    -------
    int
        The attempts that fit in the deadline, over all hops.

    Examples
    --------
    >>> budget_for_deadline("1ms", "40us", "22.5us")
    16
    """
    return to_duration(deadline, "The deadline") // attempt_time(processing, retransmission)


def require_time_for(
    hops: int, deadline: DurationLike, processing: DurationLike, retransmission: DurationLike
) -> None:
    budget = budget_for_deadline(deadline, processing, retransmission)
    if budget < hops:
        shortest = plain(hops * attempt_time(processing, retransmission) * 10**6)
        raise InfeasibleError(
            f"The deadline leaves a budget of {budget}, and each hop takes at least one attempt. "
            f"Use a deadline of {shortest}us or more."
        )


def to_target(target: NumberLike | None, reliability: NumberLike | None = None) -> Fraction | None:
    """The highest acceptable PDP, given as itself or as the reliability 1 − PDP. None if neither is given.

    It warns of a value that was probably meant as the other one, so call it once for each question.
    """
    if target is not None and reliability is not None:
        raise InputError("Give a target or a reliability, not both: the reliability is 1 − the target.")
    if target is not None:
        pdp, given = to_probability(target, "The target PDP"), "target"
        cure = f"if {percent(pdp)} should arrive, give it as the reliability (--reliability)"
    elif reliability is not None:
        pdp, given = 1 - to_probability(reliability, "The reliability"), "reliability"
        cure = f"if {plain(1 - pdp)} is the highest PDP, give it as the target (--target)"
    else:
        return None
    if pdp > 0.5:
        warn(f"this {given} lets most packets be lost: {cure}")
    return pdp


def _past_the_limit(target: Fraction, most: int) -> InfeasibleError:
    return InfeasibleError(
        f"No budget up to the limit of {most:,} meets {plain(target)}. "
        "Improve the links, or relax the target."
    )


def _bracket(solver: Solver, links: Sequence[Link], target: Fraction) -> tuple[Bracket, Narrowed]:
    """The optimum never rises with the budget, under any rule: one more attempt can go to the last hop."""
    most = largest_budget(len(links))
    with precision(BITS):
        least, unshared = attempts_needed(links, target, most)
        known = Narrowed(least, min(sum(unshared), most), unshared)
        # This finds the splits that a stopped search falls back on, so it may use the time of grace.
        problem, clock = Problem(tuple(links), known.most, solver.scheme), solver.clock.extended(GRACE)
        search = Search(problem, clock, solver.tables, target)
        shared = sharing(search.problem)
        uses = {"nothing": 1, "own attempts": 2}.get(shared, len(links))
        if sum(unshared) > most and 0 < target < 0.5 and budget_is_too_small(links, target, most, uses):
            raise _past_the_limit(target, most)
    search.breaks_ties = solver.breaks_ties
    in_pairs = shared in ("nothing", "own attempts") and len(links) > 1 and 0 < target < _HIGHEST_NARROWED
    with stoppable(search):
        if in_pairs:
            narrow(search, shared == "own attempts", known)
            solver.clock.check()
        else:
            known.least = least_if_pooled(search, least, unshared)
    if search.stopped:
        solver = replace(solver, clock=Clock(0).extended(-GRACE))

    def search_at(budget: int) -> Search:
        helps = budget <= known.most if in_pairs else budget == known.most and shared == "by rule"
        found = solver.search(links, budget, target, known if helps else None)
        found.stopped = search.stopped or found.stopped
        if found.stopped and budget <= known.most:
            found.lower = max(found.lower, search.lower)
        return found

    start = known.most if in_pairs else known.least
    return first_to_meet(search_at, target, min(known.least, start), most, start, known.most), known


def smallest_budget(
    solver: Solver, links: Sequence[Link], target: Fraction, allowed: int | None = None
) -> Optimum:
    """The optimum at the least budget that meets the target, which must not be above `allowed`."""
    solver.require_links(links)
    most = largest_budget(len(links))
    (missed, met, stopped), known = _bracket(replace(solver, method="optimal"), links, target)
    if solver.method != "optimal" and met and not stopped:
        # No method needs less than the optimal one. Starting there, a list too long is refused at once.
        least = met.at - is_close_call(missed)
        missed, met, stopped = first_to_meet(lambda b: solver.search(links, b), target, least, most, least)
    if stopped and allowed is not None and (latest := met or missed) and latest.at > allowed:
        # There is no time to search, and the budget may not be overspent.
        search = replace(solver, method="optimal", clock=Clock(0).extended(-GRACE / 2)).search(links, allowed)
        search.stopped = stopped
        hurried = probe_of(search, target, allowed)
        missed, met = (None, hurried) if hurried.meets else (hurried, None)
    if met is None:
        assert missed is not None
        if stopped:
            note = f"the search stopped before any budget met {plain(target)}; this is the last one tried"
            return replace(solver.report(missed.search), proven_optimal=False, note=note)
        raise _past_the_limit(target, most)
    if stopped:
        note = f"the search stopped early, so a smaller budget may also meet {plain(target)}"
        return replace(solver.report(met.search), proven_optimal=False, stopped=stopped, note=note)
    doubt = None
    if is_close_call(missed):
        doubt = f"a budget of {met.at - 1} comes within 1e-12 of the target, too close to rule out"
    if allowed is not None and met.at > allowed:
        best = replace(solver, digits=4).solve(links, allowed)
        if best.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        raise InfeasibleError(
            f"A budget of {allowed} reaches a PDP of {best.pdp}, not {plain(target)}. "
            f"A budget of {met.at} would meet the target, and so would better links."
            + (f" But {doubt}." if doubt else "")
        )
    result = solver.finished(met.search, known)
    return replace(result, note=doubt) if doubt else result
