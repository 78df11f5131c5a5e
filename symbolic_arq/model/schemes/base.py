"""What a scheme must say: its borrowing rule, and one step of its recurrence."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, ClassVar, NamedTuple

from ..geometric import Number

State = Sequence[Number]
Step = Callable[[State], tuple[State, Number]]


class Odds(NamedTuple):
    """The weights of a failed and of a successful attempt."""

    fail: Number
    succeed: Number


class Scheme(ABC):
    """A rule for passing unused attempts on.

    A step is linear in the state and uses only + and ×, so it never cancels. The weight of the
    delivered packets must not rely on fail + succeed = 1: the delay law counts attempts with it.
    """

    name: ClassVar[str]
    # `spare` again, as a PRISM expression in {own}, {borrowed} and {used}.
    spare_formula: ClassVar[str]

    @abstractmethod
    def spare(self, own: int, borrowed: Any, used: Any) -> Any:
        """What the next hop may borrow after success on attempt `used`; for ints and arrays."""

    @abstractmethod
    def step(self, odds: Odds, q: int, following: Odds, one: Number) -> Step:
        """The map from the state before a hop to the state after it and the drop at it."""

    @abstractmethod
    def count(self, hops: int, budget: int) -> int:
        """How many ways to split `budget` ≥ `hops` attempts can deliver a packet."""

    def start(self, one: Number) -> State:
        return [one]

    def delivered(self, state: State) -> Number:
        return sum(state[1:], state[0])

    def work(self, q: Sequence[int]) -> int:
        """The cost of a walk, in steps of a few operations each."""
        return len(q)

    def tie_key(self, q: Sequence[int]) -> tuple[int, ...]:
        """Among allocations with the same PDP, the one with the least key is chosen."""
        return tuple(q)

    def steps(self, chain: Sequence[Odds], q: Sequence[int], one: Number) -> Iterator[Step]:
        end = Odds(one * 0, one * 0)
        for odds, attempts, following in zip(chain, q, [*chain[1:], end], strict=True):
            yield self.step(odds, attempts, following, one)

    def walk(self, chain: Sequence[Odds], q: Sequence[int], one: Number) -> tuple[list[Number], State]:
        """The drop at each hop, and the state after the last."""
        state, drops = self.start(one), []
        for step in self.steps(chain, q, one):
            state, drop = step(state)
            drops.append(drop)
        return drops, state

    def most_attempts(self, q: Sequence[int]) -> Iterator[int]:
        """The most attempts that each hop can have, up to the first hop that has none."""
        borrowed = 0
        for own in q:
            yield own + borrowed
            if own + borrowed == 0:
                return
            borrowed = self.spare(own, borrowed, 1)
