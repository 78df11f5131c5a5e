"""Problem 1, and the bookkeeping that every method of solving it shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from flint import arb

from ..evaluation.exact import exact_total
from ..model.chain import Allocation, Chain, ball_odds
from ..model.clock import Clock
from ..model.links import Link, ball_table, is_independent
from ..model.schemes.base import ClosedScheme, Scheme
from ..model.weights import Odds
from ..numerics.balls import ball, precision
from .tables import BITS, Table, Tables
from .walker import ClosedWalker, LawWalker, Prefix, Walker

__all__ = ["BITS", "Incumbent", "Outcome", "Problem", "Search"]

# Allocations of irrational links that agree to this many bits count as tied.
_TIE_BITS = 4096


@dataclass(frozen=True)
class Problem:
    links: tuple[Link, ...]
    budget: int
    scheme: Scheme

    @property
    def hops(self) -> int:
        return len(self.links)

    @cached_property
    def independent(self) -> bool:
        return all(map(is_independent, self.links))

    def chain(self, q: Sequence[int]) -> Chain:
        return Chain(self.links, tuple(q), self.scheme)

    def even_split(self) -> Allocation:
        share, rest = divmod(self.budget, self.hops)
        return tuple(share + (hop < rest) for hop in range(self.hops))

    def walker(self, bits: int, tables: Tables | None = None) -> Walker:
        if self.independent and isinstance(self.scheme, ClosedScheme):
            return ClosedWalker(self.scheme, self.links, bits)
        if tables is None:
            return LawWalker(self.scheme, self.hops, lambda hop, n: ball_table(self.links[hop], n, bits))
        return LawWalker(
            self.scheme, self.hops, lambda hop, n: tables.get(self.links[hop], n, self.budget).balls
        )


class Outcome(NamedTuple):
    """A PDP and its complement, each with its own relative accuracy."""

    dropped: arb
    delivered: arb


class Incumbent:
    """Keeps the best of the allocations considered, and those that balls cannot tell from it."""

    def __init__(self, problem: Problem, walker: Walker) -> None:
        self.problem, self.walker = problem, walker
        self.best: Prefix | None = None
        self._ties: list[Prefix] = []

    def consider(self, candidate: Prefix) -> None:
        if self.best is None or self.walker.beats(candidate, self.best):
            self.best = candidate
            self._ties = [tie for tie in self._ties if not self.walker.beats(candidate, tie)]
        elif not self.walker.beats(self.best, candidate):
            self._ties.append(candidate)

    def tied(self) -> list[Allocation]:
        """The incumbent and the allocations tied with it, in the scheme's order of preference."""
        entries = [] if self.best is None else [self.best, *self._ties]
        return sorted({entry.q for entry in entries}, key=self.problem.scheme.tie_key)

    def tie_break(self, clock: Clock) -> Allocation:
        """The best allocation considered. Rational links are compared exactly."""
        tied = self.tied()
        if len(tied) == 1 or (self.best is not None and self.best.dropped.is_zero()):
            return tied[0]
        exact = []
        for q in tied:
            clock.check()
            if (total := exact_total(self.problem.chain(q))) is None:
                break
            exact.append(total)
        else:
            return tied[exact.index(min(exact))]
        with precision(_TIE_BITS):
            closer = Incumbent(self.problem, self.problem.walker(_TIE_BITS))
            for q in tied:
                clock.check()
                closer.consider(closer.walker.extend(closer.walker.empty, *q))
        return closer.tied()[0]


class Search:
    """What a method has found so far, which is the answer even if it is stopped.

    With a `target`, a method may end as soon as it knows whether the budget meets it.
    Use a search under `precision(BITS)`.
    """

    def __init__(
        self, problem: Problem, clock: Clock, tables: Tables, target: Fraction | None = None
    ) -> None:
        self.problem, self.clock, self.tables, self.target = problem, clock, tables, target
        self.walker = problem.walker(BITS, tables)
        self.incumbent = Incumbent(problem, self.walker)
        self.candidates = 0
        self.lower = arb(0)  # no allocation has a smaller PDP
        self.forgone = arb(0)  # what leaving allocations out unseen may have added to the least PDP
        self.answer: Allocation | None = None  # set once a method has run to its end
        self.complete = False  # every allocation that could be better was compared
        self.stopped: str | None = None
        self.breaks_ties = True  # if not, any allocation within the tolerance will do
        self.drops_only = False  # the links' chances do not add up to 1, so deliveries say nothing
        self._tables: dict[int, Table] = {}
        self._considered: dict[Allocation, Prefix] = {}

    @cached_property
    def odds(self) -> list[Odds[arb]]:
        """For the methods that need independent attempts."""
        return ball_odds(self.problem.links, BITS)

    def table(self, hop: int, attempts: int) -> Table:
        budget, table = self.problem.budget, self._tables.get(hop)
        if table is None or table.attempts < min(attempts, budget):
            table = self._tables[hop] = self.tables.get(
                self.problem.links[hop], min(attempts, budget), budget
            )
        return table

    def consider(self, q: Sequence[int]) -> Prefix:
        key = tuple(q)
        if key not in self._considered:
            self._considered[key] = self.walker.extend(self.walker.empty, *key)
            self.incumbent.consider(self._considered[key])
        return self._considered[key]

    def outcome(self) -> Outcome:
        best = self.incumbent.best
        assert best is not None
        return Outcome(best.dropped, self.walker.delivered(best))

    def raise_lower(self, bound: arb) -> None:
        self.lower = self.lower.max((bound - self.forgone).lower()).lower()

    def rules_out_target(self) -> bool:
        return self.target is not None and bool(self.lower > ball(self.target))

    def meets_target(self, allocation: Prefix) -> bool:
        """Whether it is sure to. Near a PDP of 1, only the deliveries can show that."""
        return self.target is not None and bool(
            allocation.dropped <= ball(self.target)
            or (self.target > 0.5 and self.walker.delivered(allocation) >= ball(1 - self.target))
        )

    def is_decided(self) -> bool:
        """Whether the target is known to be met, or known to be out of reach."""
        best = self.incumbent.best
        return self.rules_out_target() or (best is not None and self.meets_target(best))

    def is_sensible(self) -> bool:
        """Whether the incumbent is known to drop at most twice as many packets as the optimum."""
        return self.incumbent.best is not None and bool(self.incumbent.best.dropped <= 2 * self.lower)

    def finish(self, *, complete: bool) -> None:
        self.answer = self.incumbent.tie_break(self.clock)
        self.complete = complete

    def best(self) -> Allocation:
        incumbent = self.incumbent.best
        return self.answer or (incumbent.q if incumbent else self.problem.even_split())
