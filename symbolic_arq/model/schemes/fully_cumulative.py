"""A counter in the packet carries every unused attempt forward."""

from collections.abc import Sequence
from math import comb

from ...numerics.semiring import Number
from ..weights import Odds
from .base import ClosedScheme, Count, Scheme, State, Step


class FullyCumulative(ClosedScheme):
    """Entry r of the state is the weight of the packets that arrive with r attempts to borrow."""

    name = "fully-cumulative"
    spare_formula = "{own} + {borrowed} - {used}"

    def spare(self, hop: int, own: int, borrowed: Count, used: Count) -> Count:
        return own + borrowed - used

    def step(self, odds: Odds[Number], q: int, following: Odds[Number], one: Number) -> Step[Number]:
        fail, succeed = odds
        zero = one * 0

        def advance(state: State[Number]) -> tuple[State[Number], Number]:
            arriving = [zero] * q + list(state)
            waiting, after = arriving.pop(), []
            while arriving:  # `waiting` packets have len(arriving) attempts left
                after.append(waiting * succeed)
                waiting = waiting * fail + arriving.pop()
            return after[::-1] or [zero], waiting

        return advance

    def count(self, hops: int, budget: int) -> int:
        # A ballot number: the first j hops must own at least j attempts.
        return comb(budget + hops - 1, budget) - comb(budget + hops - 1, budget + 1)

    def work(self, q: Sequence[int], independent: bool = True) -> int:
        if not independent:
            return Scheme.work(self, q)
        return sum(self.most_attempts(q)) if all(self.most_attempts(q)) else len(q) * sum(q)

    def tie_key(self, q: Sequence[int]) -> tuple[int, ...]:
        return tuple(-attempts for attempts in q)
