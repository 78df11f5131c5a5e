"""A counter in the packet carries every unused attempt forward."""

from collections.abc import Sequence
from math import comb

from .base import Count
from .cumulative import Cumulative


class FullyCumulative(Cumulative):
    name = "fully-cumulative"
    spare_formula = "{own} + {borrowed} - {used}"

    def spare(self, hop: int, own: int, borrowed: Count, used: Count) -> Count:
        return own + borrowed - used

    def count(self, hops: int, budget: int) -> int:
        # A ballot number: the first j hops must own at least j attempts.
        return comb(budget + hops - 1, budget) - comb(budget + hops - 1, budget + 1)

    def tie_key(self, q: Sequence[int]) -> tuple[int, ...]:
        return tuple(-attempts for attempts in q)
