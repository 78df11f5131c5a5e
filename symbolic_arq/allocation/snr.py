"""The lowest SNR at which a budget meets a target.

A higher SNR lets each packet arrive no later, with no more chances of a false ACK on the way, and lets its
sender stop no later. Under a monotone rule that never hurts, so the search bisects. Under any other rule a
better link can hurt, so it goes upward instead, and rules out each stretch of SNRs with a lower bound.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from ..errors import InfeasibleError, InputError
from ..inputs import to_links
from ..model.chain import Chain
from ..model.chain_snr import at_snr, range_advice, snr_caveats, snr_range
from ..model.clock import Clock, Stopped
from ..model.links import Link, LinksLike, link_digits, plain_link
from ..model.schemes import FULLY, SEMI, SchemeLike, to_scheme
from ..model.weights import LawTable
from ..model.wording import sentence
from ..notes import Notes
from ..numerics.balls import precision
from ..numerics.numbers import NumberLike
from ..numerics.rounding import DEFAULT_DIGITS
from ..numerics.text import plain
from .budget import to_target
from .floors import floor_refusal
from .result import INTERRUPTED, Optimum, with_evidence, with_note
from .rules import is_monotone
from .solver import Method, Solver, to_budget, to_solver
from .tables import BITS
from .threshold import Bracket, Probe, first_to_meet, is_close_call, probe_of

_STEPS_PER_DB = 100
_START_DB = 10
# A table of f(n) can be slow at extreme SNRs, so the search moves towards them in steps, from this long.
_FIRST_STRIDE_DB = 5


@dataclass(frozen=True)
class SnrRequirement:
    """The lowest SNR at which a budget meets a target.

    Attributes
    ----------
    snr_db
        The SNR of the first fading hop, rounded up to 0.01 dB. The other hops keep their offsets from it.
    links
        The links at that SNR.
    optimum
        Their best allocation.

    Examples
    --------
    >>> from symbolic_arq import Rayleigh
    >>> lowest_snr([Rayleigh(snr_db=0)] * 2, budget=7, target=1e-9).optimum.q
    (6, 1)
    """

    snr_db: float
    links: tuple[Link | Fraction, ...]
    optimum: Optimum


@dataclass(frozen=True)
class Between(Link):
    """A table whose every chance is no higher than that of any link between two others.

    A PDP is a sum of products of such chances, so this bounds it from below under any rule. Both f and
    f + u fall as a link gets better, and s, a and u are differences of those two.
    """

    worse: Link
    better: Link

    @property
    def digit_limit(self) -> int | None:
        return None if self.better.independent else self.better.digit_limit

    def outage_balls(self, bits: int) -> tuple[arb, arb]:
        return self.better.outage_balls(bits)[0], self.worse.outage_balls(bits)[1]

    def ball_table(self, attempts: int, bits: int) -> LawTable[arb]:
        high, low = (link.ball_table(attempts, bits) for link in (self.worse, self.better))
        succeed = _least_steps(low.fail, high.fail)
        if high.unacked is None or low.unacked is None:
            return LawTable(low.fail, succeed)
        highest, lowest = (
            [fail + unacked for fail, unacked in zip(table.fail, table.unacked or (), strict=True)]
            for table in (high, low)
        )
        unacked = [_least_gap(*pair) for pair in zip(lowest, high.fail, strict=True)]
        return LawTable(low.fail, succeed, _least_steps(lowest, highest), unacked)


def _least_gap(above: arb, below: arb) -> arb:
    gap = (above - below).lower()
    return gap if gap > 0 else arb(0)


def _least_steps(lowest: Sequence[arb], highest: Sequence[arb]) -> list[arb]:
    """For each n, the least that a law between these two can fall from n − 1 to n."""
    return [arb(0), *map(_least_gap, lowest[:-1], highest[1:])]


def _first_in_scan(
    solver: Solver, links_at: Callable[[int], tuple[Link, ...]], budget: int, target: Fraction, steps: range
) -> Bracket:
    """Go upward, ruling out a whole stretch of SNRs with each search. The stretches grow while that works."""
    bounding = replace(solver, method="optimal", breaks_ties=False, drops_only=True)
    at, width, missed, stopped = steps[0], 1, None, None
    while True:
        # The last SNR is always tried by itself, for the message that says how near it came.
        end = min(at + width, steps[-1]) - 1
        if end > at and not stopped:
            pairs = zip(links_at(at), links_at(end), strict=True)
            search = bounding.search([a if a == b else Between(a, b) for a, b in pairs], budget, target)
            with precision(BITS):
                at, width = (end + 1, 2 * width) if search.rules_out_target() else (at, width // 4 or 1)
            stopped = search.stopped
            continue
        probe = probe_of(solver.search(links_at(at), budget, target), target, at)
        stopped = (
            probe.search.stopped if probe.search.stopped == INTERRUPTED else stopped or probe.search.stopped
        )
        if probe.meets:
            return Bracket(missed if missed and missed.at == at - 1 else None, probe, stopped)
        if at == steps[-1] or stopped == INTERRUPTED:
            return Bracket(probe, None, stopped)
        at, width, missed = min(at + (width if stopped else 1), steps[-1]), 2 * width, probe


def _bracket(
    solver: Solver, links_at: Callable[[int], tuple[Link, ...]], budget: int, target: Fraction, steps: range
) -> Bracket:
    start = min(max(_START_DB * _STEPS_PER_DB, steps[0]), steps[-1])
    links = links_at(start)
    stride = math.inf if all(link.independent for link in links) else _FIRST_STRIDE_DB * _STEPS_PER_DB

    def bisected(by: Solver) -> Bracket:
        return first_to_meet(
            lambda at: by.search(links_at(at), budget, target),
            target,
            steps[0],
            steps[-1],
            start,
            stride=stride,
        )

    try:
        monotone = is_monotone(solver.scheme, len(links), budget, solver.clock)
    except Stopped:  # so every probe will be too, and the result will say that a lower SNR may do
        monotone = True
    if monotone:
        return bisected(solver)
    # Packet by packet, no rule leaves a hop more attempts than the fully-cumulative one does.
    missed, met, _ = bisected(replace(solver, scheme=to_scheme(FULLY), method="optimal"))
    lowest = met.at - is_close_call(missed) if met else steps[-1]
    return _first_in_scan(solver, links_at, budget, target, range(lowest, steps.stop))


def _unmet(solver: Solver, highest: Probe, target: Fraction, stopped: str | None) -> InfeasibleError:
    """Why no SNR up to that of the last probe meets the target, and what would help."""
    links, budget = highest.search.problem.links, highest.search.problem.budget
    pdp = (solver.report if stopped else solver.finished)(highest.search).pdp
    reached = Notes(f"at {highest.at / _STEPS_PER_DB:g} dB the PDP is still {pdp}", snr_caveats(links)).text
    if stopped:
        return InfeasibleError(f"The search ended ({stopped}) before it met the target: {reached}.")
    with precision(BITS):
        floor = floor_refusal(links, target, budget)
    cure = "Raise the budget, relax the target, or improve the links that do not fade."
    cures = Notes(range_advice(links), f"There, {floor}" if floor else cure)
    return InfeasibleError(
        f"No SNR in the links' range meets {plain(target)} with a budget of {budget}: {reached}. "
        + " ".join(map(sentence, cures))
    )


def lowest_snr(
    links: LinksLike,
    budget: NumberLike,
    target: NumberLike | None = None,
    *,
    reliability: NumberLike | None = None,
    scheme: SchemeLike = SEMI,
    method: Method | str = "optimal",
    folds: NumberLike | None = None,
    time_limit: NumberLike | None = None,
    digits: NumberLike = DEFAULT_DIGITS,
) -> SnrRequirement:
    """Raise or lower every hop's SNR by the same dB, until the best allocation just meets the target.

    Parameters
    ----------
    links
        A link for each hop. At least one must depend on the SNR: a channel, or a measured curve, which is
        never read outside its range.
    budget
        The attempts of all hops together.
    target
        The highest PDP that is acceptable.
    reliability
        In place of a target, the least share of packets that must arrive: 1 − the target.
    scheme, method, folds, time_limit, digits
        As for `optimize`. The time limit is for the whole search.

    Returns
    -------
    SnrRequirement
        The SNR, the links at that SNR, and their optimum.

    Examples
    --------
    >>> from symbolic_arq import Rayleigh
    >>> lowest_snr([Rayleigh(snr_db=0)] * 2, budget=7, target=1e-9).snr_db
    16.35
    """
    checked, goal = to_links(links), to_target(target, reliability)
    if goal is None:
        raise InputError("The lowest SNR needs a target or a reliability.")
    solver = to_solver(scheme, method, len(checked), Clock(time_limit), folds, link_digits(checked, digits))
    attempts, (low, high) = to_budget(budget, len(checked)), snr_range(checked)
    steps = range(math.ceil(low * _STEPS_PER_DB), math.floor(high * _STEPS_PER_DB) + 1)
    if not steps:
        raise InputError("There is no SNR at which every hop has a law. Give curves whose ranges overlap.")

    def links_at(step: int) -> tuple[Link, ...]:
        return at_snr(checked, Fraction(step, _STEPS_PER_DB))

    missed, met, stopped = _bracket(solver, links_at, attempts, goal, steps)
    if met is None:
        assert missed is not None
        raise _unmet(solver, missed, goal, stopped)
    caveats = Notes(snr_caveats(checked))
    if stopped:
        note = "the search stopped early, so a lower SNR may also meet the target"
        optimum = with_note(replace(solver.report(met.search), proven_optimal=False, stopped=stopped), note)
    else:
        optimum = solver.finished(met.search)
    if is_close_call(missed):
        caveats.add("0.01 dB less comes within 1e-12 of the target, too close to rule out")
    if met.at == steps[0]:
        caveats.add("the target is met already at the lowest SNR for which the links are defined")
    chain = Chain(links_at(met.at), optimum.q, solver.scheme)
    optimum = with_evidence(with_note(optimum, *caveats), chain, goal, solver.digits)
    return SnrRequirement(met.at / _STEPS_PER_DB, tuple(map(plain_link, chain.links)), optimum)
