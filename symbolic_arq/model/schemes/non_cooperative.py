"""Every hop has its own attempts and no others."""

from math import comb

from ...numerics.semiring import Number
from ..geometric import hop_sums
from ..weights import LawTable, Odds
from .base import Arrivals, ClosedScheme, Count, Step, passed


class NonCooperative(ClosedScheme):
    """The state is the weight of the packets that reach the hop."""

    name = "non-cooperative"
    spare_formula = "0"

    def spare(self, hop: int, own: int, borrowed: Count, used: Count) -> Count:
        return borrowed * 0

    def advance(
        self, hop: int, own: int, law: LawTable[Number], arrivals: Arrivals[Number]
    ) -> Arrivals[Number]:
        return {0: passed(own, law, arrivals)} if own and arrivals else {}

    def step(self, odds: Odds[Number], q: int, following: Odds[Number], one: Number) -> Step[Number]:
        sums = hop_sums(odds.fail, one * 0, q, one)
        passes = odds.succeed * sums.own
        return lambda state: ([state[0] * passes], state[0] * sums.power)

    def count(self, hops: int, budget: int) -> int:
        return comb(budget - 1, hops - 1)
