"""What the schemes with a counter in the packet share: unused attempts travel on, up to its capacity."""

from collections.abc import Sequence

from ...numerics.semiring import Number, total
from ..weights import Odds
from .base import ClosedScheme, Scheme, State, Step


class Cumulative(ClosedScheme):
    """Entry r of the state is the weight of the packets that arrive with r attempts to borrow."""

    capacity: int | None = None

    def step(self, odds: Odds[Number], q: int, following: Odds[Number], one: Number) -> Step[Number]:
        fail, succeed = odds
        zero, capacity = one * 0, self.capacity

        def advance(state: State[Number]) -> tuple[State[Number], Number]:
            arriving = [zero] * q + list(state)
            waiting, after = arriving.pop(), []
            while arriving:  # `waiting` packets have len(arriving) attempts left
                after.append(waiting * succeed)
                waiting = waiting * fail + arriving.pop()
            after.reverse()
            if capacity is not None and len(after) > capacity:
                after[capacity:] = [total(after[capacity:])]
            return after or [zero], waiting

        return advance

    def work(self, q: Sequence[int], independent: bool = True) -> int:
        if not independent:
            return Scheme.work(self, q)
        steps = borrowed = 0
        for hop, own in enumerate(q, 1):
            steps += max(own + borrowed, 1)
            borrowed = max(self.spare(hop, own, borrowed, 1), 0)
        return steps
