"""The lowest SNR under a rule for which better links can hurt, so that bisection could miss it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from ..model.laws.base import Law
from ..model.links import Link, ball_table, link_balls
from ..model.weights import LawTable
from ..numerics.balls import precision
from .problem import BITS
from .result import INTERRUPTED
from .solver import Solver
from .threshold import Bracket, probe_of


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
