"""The lowest SNR under a rule for which better links can hurt, so that bisection could miss it.

The lowest SNR at which a budget meets a target.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from ..errors import InfeasibleError, InputError
from ..model.chain import Chain
from ..model.chain_snr import at_snr, snr_caveats, snr_range
from ..model.clock import Clock, Stopped
from ..model.laws.base import Law
from ..model.links import Link, LinksLike, ball_table, link_balls, to_links
from ..model.schemes import FULLY, SEMI, SchemeLike, to_scheme
from ..model.weights import LawTable
from ..numerics.balls import precision
from ..numerics.numbers import NumberLike
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from ..numerics.text import plain
from .budget import to_target
from .problem import BITS
from .result import INTERRUPTED, Optimum, with_evidence, with_note
from .rules import is_monotone
from .solver import Method, Solver, to_budget, to_solver
from .threshold import Bracket, first_to_meet, is_close_call, probe_of


@dataclass(frozen=True)
class _Between(Law):
    """Chances that are no higher than those of any law between two others.

    A PDP is a sum of products of such chances, so these bound it from below under any rule.
    """

    worse: Link
    better: Link

    def _outage_balls(self, bits: int) -> tuple[arb, arb]:
        return link_balls(self.better, bits)[0], link_balls(self.worse, bits)[1]

    def _ball_table(self, attempts: int, bits: int) -> LawTable[arb]:
        highest, lowest = (ball_table(link, attempts, bits).fail for link in (self.worse, self.better))
        steps = [(lowest[n] - highest[n + 1]).lower() for n in range(attempts)]
        return LawTable(lowest, [arb(0), *(step if step > 0 else arb(0) for step in steps)])


def first_in_scan(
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
            search = bounding.search([a if a == b else _Between(a, b) for a, b in pairs], budget, target)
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


_STEPS_PER_DB = 100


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
    links: tuple[Link, ...]
    optimum: Optimum


def _bracket(
    solver: Solver, links_at: Callable[[int], tuple[Link, ...]], budget: int, target: Fraction, steps: range
) -> Bracket:
    def bisected(by: Solver) -> Bracket:
        start = min(max(10 * _STEPS_PER_DB, steps[0]), steps[-1])
        return first_to_meet(
            lambda at: by.search(links_at(at), budget, target), target, steps[0], steps[-1], start
        )

    try:
        monotone = is_monotone(solver.scheme, len(links_at(steps[0])), budget, solver.clock)
    except Stopped:  # so every probe will be too, and the result will say that a lower SNR may do
        monotone = True
    if monotone:
        return bisected(solver)
    # No rule does better than pooling all attempts.
    pooled = bisected(replace(solver, scheme=to_scheme(FULLY), method="optimal")).met
    return first_in_scan(
        solver, links_at, budget, target, range(pooled.at if pooled else steps[-1], steps.stop)
    )


def lowest_snr(
    links: LinksLike,
    budget: NumberLike,
    target: NumberLike,
    *,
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
    checked, goal = to_links(links), to_target(target)
    solver = to_solver(scheme, method, len(checked), Clock(time_limit), folds, to_digits(digits))
    attempts, (low, high) = to_budget(budget, len(checked)), snr_range(checked)
    steps = range(math.ceil(low * _STEPS_PER_DB), math.floor(high * _STEPS_PER_DB) + 1)
    if not steps:
        raise InputError("There is no SNR at which every hop has a law. Give curves whose ranges overlap.")

    def links_at(step: int) -> tuple[Link, ...]:
        return at_snr(checked, Fraction(step, _STEPS_PER_DB))

    missed, met, stopped = _bracket(solver, links_at, attempts, goal, steps)
    caveats = snr_caveats(checked)
    if met is None:
        assert missed is not None
        pdp = solver.finished(missed.search).pdp if not stopped else solver.report(missed.search).pdp
        reached = "; ".join([f"at {missed.at / _STEPS_PER_DB:g} dB the PDP is still {pdp}", *caveats])
        if stopped:
            raise InfeasibleError(f"The search ended ({stopped}) before it met the target: {reached}.")
        raise InfeasibleError(
            f"No SNR in the links' range meets {plain(goal)} with a budget of {attempts}: {reached}. "
            "Raise the budget, relax the target, or improve the links that do not fade."
        )
    if stopped:
        note = "the search stopped early, so a lower SNR may also meet the target"
        optimum = replace(solver.report(met.search), proven_optimal=False, stopped=stopped, note=note)
    else:
        optimum = solver.finished(met.search)
    if is_close_call(missed):
        caveats.append("0.01 dB less comes within 1e-12 of the target, too close to rule out")
    if met.at == steps[0]:
        caveats.append("the target is met already at the lowest SNR for which the links are defined")
    chain = Chain(links_at(met.at), optimum.q, solver.scheme)
    optimum = with_evidence(with_note(optimum, *caveats), chain, goal, solver.digits)
    return SnrRequirement(met.at / _STEPS_PER_DB, chain.links, optimum)
