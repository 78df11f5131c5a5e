"""Allocations evaluated hop by hop in balls, so that those with the same first hops share the work."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from flint import arb

from ..model.chain import Allocation, ball_odds
from ..model.links import Link
from ..model.schemes.base import ClosedScheme, Scheme, Step, dropped, passed
from ..model.weights import LawTable, Odds


class Prefix(NamedTuple):
    """The first hops of an allocation, the walker's state after them, and their summed drops."""

    q: Allocation
    state: Any
    dropped: arb


class Walker(ABC):
    """Use a walker under the precision that it was made for."""

    empty: Prefix

    @abstractmethod
    def _step(self, hop: int, own: int, state: Any) -> tuple[Any, arb]:
        """The state after a hop, counted from 0, and the drop at it."""

    @abstractmethod
    def delivered(self, allocation: Prefix) -> arb: ...

    @abstractmethod
    def most_lent(self, prefix: Prefix, own: int, borrowed: int) -> int:
        """The most that the hop after `prefix` can lend, if it owns `own` and can borrow `borrowed`."""

    def affordable(self, count: int, budget: int) -> int:
        """How many allocations this walker evaluates in the time that `count` take in the paper's case."""
        return count

    def extend(self, prefix: Prefix, *attempts: int) -> Prefix:
        q, state, lost = prefix
        for hop, own in enumerate(attempts, len(q)):
            state, drop = self._step(hop, own, state)
            lost = lost + drop
        return Prefix(q + attempts, state, lost)

    def beats(self, first: Prefix, second: Prefix) -> bool:
        """Whether `first` is certainly better. Near a PDP of 1, only the deliveries tell them apart."""
        if first.dropped < second.dropped or first.dropped > second.dropped:
            return bool(first.dropped < second.dropped)
        return bool(self.delivered(first) > self.delivered(second))


class ClosedWalker(Walker):
    """Independent attempts, under a scheme with a short recurrence for them."""

    def __init__(self, scheme: ClosedScheme, links: Sequence[Link], bits: int) -> None:
        self.scheme, self.odds = scheme, [*ball_odds(links, bits), Odds(arb(0), arb(0))]
        self.empty = Prefix((), scheme.start(arb(1)), arb(0))
        self._map = cache(self._make_map)

    def _make_map(self, hop: int, own: int) -> Step[arb]:
        return self.scheme.step(self.odds[hop], own, self.odds[hop + 1], arb(1))

    def _step(self, hop: int, own: int, state: Any) -> tuple[Any, arb]:
        return self._map(hop, own)(state)

    def delivered(self, allocation: Prefix) -> arb:
        return self.scheme.delivered(allocation.state)

    def most_lent(self, prefix: Prefix, own: int, borrowed: int) -> int:
        return self.scheme.spare(len(prefix.q) + 1, own, borrowed, 1)


class LawWalker(Walker):
    """Any laws under any rule. The state is the chance of arriving with each number to borrow."""

    def __init__(self, scheme: Scheme, hops: int, law: Callable[[int, int], LawTable[arb]]) -> None:
        self.scheme, self.hops, self.law = scheme, hops, law
        self.empty = Prefix((), {0: arb(1)}, arb(0))

    def _step(self, hop: int, own: int, state: Any) -> tuple[Any, arb]:
        law = self.law(hop, own + max(state, default=0))
        if hop + 1 == self.hops:  # the rule is never asked about the last hop
            return {0: passed(own, law, state)}, dropped(own, law, state)
        return self.scheme.advance(hop + 1, own, law, state), dropped(own, law, state)

    def delivered(self, allocation: Prefix) -> arb:
        return allocation.state[0]

    def most_lent(self, prefix: Prefix, own: int, borrowed: int) -> int:
        return max(self.extend(prefix, own).state, default=0)

    def affordable(self, count: int, budget: int) -> int:
        return count * 2 // budget
