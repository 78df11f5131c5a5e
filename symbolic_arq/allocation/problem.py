"""Problem 1, and the bookkeeping that every method of solving it shares."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from flint import arb

from ..evaluation.exact import exact_total
from ..model.chain import Allocation, Chain, ball_odds
from ..model.clock import Clock
from ..model.links import Link
from ..model.schemes.base import Odds, Scheme, State, Step
from ..numerics.balls import precision

BITS = 192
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

    def chain(self, q: Sequence[int]) -> Chain:
        return Chain(self.links, tuple(q), self.scheme)

    def even_split(self) -> Allocation:
        share, rest = divmod(self.budget, self.hops)
        return tuple(share + (hop < rest) for hop in range(self.hops))


class Prefix(NamedTuple):
    """The first hops of an allocation, the scheme's state after them, and their summed drops."""

    q: Allocation
    state: State
    dropped: arb


class Walker:
    """Extends prefixes hop by hop in balls. Use it under `precision(bits)`."""

    def __init__(self, problem: Problem, bits: int = BITS) -> None:
        self.scheme = problem.scheme
        self.odds = [*ball_odds(problem.links, bits), Odds(arb(0), arb(0))]
        self.empty = Prefix((), self.scheme.start(arb(1)), arb(0))
        self.step = cache(self._step)

    def _step(self, hop: int, q: int) -> Step:
        return self.scheme.step(self.odds[hop], q, self.odds[hop + 1], arb(1))

    def extend(self, prefix: Prefix, *attempts: int) -> Prefix:
        q, state, dropped = prefix
        for hop, own in enumerate(attempts, len(q)):
            state, drop = self.step(hop, own)(state)
            dropped = dropped + drop
        return Prefix(q + attempts, state, dropped)

    def beats(self, first: Prefix, second: Prefix) -> bool:
        """Whether `first` is certainly better. Near a PDP of 1, only the deliveries tell them apart."""
        if first.dropped < second.dropped or first.dropped > second.dropped:
            return bool(first.dropped < second.dropped)
        return bool(self.scheme.delivered(first.state) > self.scheme.delivered(second.state))


class Contest:
    """Keeps the best of the allocations offered, and those that balls cannot tell from it."""

    def __init__(self, problem: Problem, walker: Walker) -> None:
        self.problem, self.walker = problem, walker
        self.leader: Prefix | None = None
        self._rivals: list[Prefix] = []

    def offer(self, candidate: Prefix) -> None:
        if self.leader is None or self.walker.beats(candidate, self.leader):
            self.leader = candidate
            self._rivals = [rival for rival in self._rivals if not self.walker.beats(candidate, rival)]
        elif not self.walker.beats(self.leader, candidate):
            self._rivals.append(candidate)

    def tied(self) -> list[Allocation]:
        """The leader and its rivals, in the scheme's order of preference."""
        entries = [] if self.leader is None else [self.leader, *self._rivals]
        return sorted({entry.q for entry in entries}, key=self.problem.scheme.tie_key)

    def winner(self, clock: Clock) -> Allocation:
        """The best allocation offered. Rational links are compared exactly."""
        tied = self.tied()
        if len(tied) == 1:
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
            closer = Contest(self.problem, Walker(self.problem, _TIE_BITS))
            for q in tied:
                clock.check()
                closer.offer(closer.walker.extend(closer.walker.empty, *q))
        return closer.tied()[0]


class Search:
    """What a method has found so far, which is the answer even if it is stopped."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.walker = Walker(problem)
        self.contest = Contest(problem, self.walker)
        self.candidates = 0
        self.lower = arb(0)  # no allocation has a smaller PDP
        self.answer: Allocation | None = None
        self.complete = False  # every allocation that could be better was compared

    def offer(self, q: Sequence[int]) -> None:
        self.contest.offer(self.walker.extend(self.walker.empty, *q))

    def raise_lower(self, bound: arb) -> None:
        if bound.lower() > self.lower:
            self.lower = bound.lower()

    def settle(self, *, complete: bool) -> None:
        self.answer = self.contest.winner(self.clock)
        self.complete = complete

    def best(self) -> Allocation:
        leader = self.contest.leader
        return self.answer or (leader.q if leader else self.problem.even_split())
