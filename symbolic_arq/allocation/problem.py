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
from ..model.schemes.base import Scheme, State, Step
from ..model.weights import Odds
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
            closer = Incumbent(self.problem, Walker(self.problem, _TIE_BITS))
            for q in tied:
                clock.check()
                closer.consider(closer.walker.extend(closer.walker.empty, *q))
        return closer.tied()[0]


class Search:
    """What a method has found so far, which is the answer even if it is stopped."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.walker = Walker(problem)
        self.incumbent = Incumbent(problem, self.walker)
        self.candidates = 0
        self.lower = arb(0)  # no allocation has a smaller PDP
        self.answer: Allocation | None = None
        self.complete = False  # every allocation that could be better was compared

    def consider(self, q: Sequence[int]) -> None:
        self.incumbent.consider(self.walker.extend(self.walker.empty, *q))

    def raise_lower(self, bound: arb) -> None:
        if bound.lower() > self.lower:
            self.lower = bound.lower()

    def finish(self, *, complete: bool) -> None:
        self.answer = self.incumbent.tie_break(self.clock)
        self.complete = complete

    def best(self) -> Allocation:
        incumbent = self.incumbent.best
        return self.answer or (incumbent.q if incumbent else self.problem.even_split())
