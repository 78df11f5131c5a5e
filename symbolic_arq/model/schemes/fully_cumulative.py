"""A counter in the packet carries every unused attempt forward."""

from collections.abc import Sequence
from math import comb
from typing import Any

from ..geometric import Number
from .base import Odds, Scheme, State, Step


class FullyCumulative(Scheme):
    """Entry r of the state is the weight of the packets that arrive with r attempts to borrow."""

    name = "fully-cumulative"
    spare_formula = "{own} + {borrowed} - {used}"

    def spare(self, own: int, borrowed: Any, used: Any) -> Any:
        return own + borrowed - used

    def step(self, odds: Odds, q: int, following: Odds, one: Number) -> Step:
        fail, succeed = odds
        zero = one * 0

        def advance(state: State) -> tuple[State, Number]:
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

    def work(self, q: Sequence[int]) -> int:
        return sum(self.most_attempts(q)) if all(self.most_attempts(q)) else len(q) * sum(q)

    def tie_key(self, q: Sequence[int]) -> tuple[int, ...]:
        return tuple(-attempts for attempts in q)


SCHEME = FullyCumulative()
