"""Every hop has its own attempts and no others."""

from math import comb
from typing import Any

from ..geometric import Number, hop_sums
from .base import Odds, Scheme, Step


class NonCooperative(Scheme):
    """The state is the weight of the packets that reach the hop."""

    name = "non-cooperative"
    spare_formula = "0"

    def spare(self, own: int, borrowed: Any, used: Any) -> Any:
        return borrowed * 0

    def step(self, odds: Odds, q: int, following: Odds, one: Number) -> Step:
        sums = hop_sums(odds.fail, one * 0, q, one)
        passes = odds.succeed * sums.own
        return lambda state: ([state[0] * passes], state[0] * sums.power)

    def count(self, hops: int, budget: int) -> int:
        return comb(budget - 1, hops - 1)


SCHEME = NonCooperative()
