"""The paper's scheme: a relay may borrow the previous hop's own unused attempts."""

from math import comb
from typing import Any

from ..geometric import Number, hop_sums
from .base import Odds, Scheme, State, Step


class SemiCumulative(Scheme):
    """The state is (alive, bare, covered).

    `alive` packets reach the hop. Should its own attempts all fail, the borrowed ones would save
    the `covered` packets and not the `bare` ones. So `bare` is F_j times Π(1 − P_i) over i < j.
    """

    name = "semi-cumulative"
    spare_formula = "max(0, {own} - {used})"

    def spare(self, own: int, borrowed: Any, used: Any) -> Any:
        return (own - used) * (used < own)

    def start(self, one: Number) -> State:
        return [one, one, one * 0]

    def delivered(self, state: State) -> Number:
        return state[0]

    def step(self, odds: Odds, q: int, following: Odds, one: Number) -> Step:
        sums = hop_sums(odds.fail, following.fail, q, one)
        exhausted = sums.power
        passes = odds.succeed * sums.own
        leaves_bare = odds.succeed * sums.external
        covers = odds.succeed * following.succeed * sums.internal

        def advance(state: State) -> tuple[State, Number]:
            alive, bare, covered = state
            rescued = covered * exhausted
            return [alive * passes + rescued, alive * leaves_bare + rescued, alive * covers], bare * exhausted

        return advance

    def count(self, hops: int, budget: int) -> int:
        # A zero must follow a hop with two or more attempts: place the zeros, then split the rest.
        return sum(
            comb(hops - zeros, zeros) * comb(budget - zeros - 1, hops - zeros - 1)
            for zeros in range(hops // 2 + 1)
        )


SCHEME = SemiCumulative()
