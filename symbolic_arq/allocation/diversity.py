"""The best diversity order that a budget can buy."""

from bisect import bisect_right
from dataclasses import dataclass

from .. import limits
from ..model.chain import Allocation
from ..model.schemes import SEMI, SchemeLike, to_scheme
from ..model.schemes.base import Scheme
from ..numerics.numbers import to_count
from .solver import to_budget


@dataclass(frozen=True)
class Diversity:
    order: int
    q: Allocation


def least_own(scheme: Scheme, needed: int, borrowed: int) -> tuple[int, int]:
    """The fewest own attempts that give a hop `needed` at best, and the most that it can then lend.

    Owning no more than that is cheapest overall: an attempt given to the next hop instead serves
    that hop as well, and the later ones no worse.
    """
    own = max(needed - borrowed, 0)
    return own, scheme.spare(1, own, borrowed, 1)


def best_diversity(hops: int, budget: int, *, scheme: SchemeLike = SEMI) -> Diversity:
    """The largest d with PDP ~ C·α^(−d) over Rician (c < 1) or Rayleigh links, and a q that has it.

    The order is the least, over the hops, of the most attempts that a hop can have.

    >>> best_diversity(5, 12)
    Diversity(order=3, q=(4, 1, 3, 1, 3))
    """
    hops, checked = to_count(hops, "The number of hops", 1, limits.OPTIMISED_HOPS), to_scheme(scheme)
    budget = to_budget(budget, hops)

    def cheapest(order: int) -> list[int]:
        q, borrowed = [], 0
        for _ in range(hops):
            own, borrowed = least_own(checked, order, borrowed)
            q.append(own)
        return q

    order = bisect_right(range(1, budget + 1), budget, key=lambda order: sum(cheapest(order)))
    rest = cheapest(order)[1:]
    return Diversity(order, (budget - sum(rest), *rest))
