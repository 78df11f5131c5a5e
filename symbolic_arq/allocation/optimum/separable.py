"""The optimum of the two schemes that need no search."""

import heapq

from flint import arb, fmpq

from ...evaluation.exact import exact_digits, exact_odds
from ...numerics.balls import ball
from ...numerics.semiring import Number
from ..problem import Search
from ..result import TIE

# Gains are compared exactly while the fractions stay short.
_EXACT_WORK = 10**8


def non_cooperative(search: Search) -> None:
    """Log-survival is a sum of concave terms, so the attempt that gains most is always right.

    One more attempt multiplies survival by 1 + P^q / β_N. A tie goes to the later hop.
    """
    problem = search.problem
    widest = problem.chain([problem.budget - problem.hops + 1] * problem.hops)
    exact = widest.is_rational and exact_digits(widest) * problem.budget <= _EXACT_WORK * problem.hops
    outages = [odds.fail for odds in (exact_odds(widest) if exact else search.walker.odds[:-1])]

    def entry(hop: int, power: Number, own: Number) -> tuple[Number, int, Number, Number]:
        loss = -power / own
        return loss if exact else loss.mid(), -hop, power, own

    q = [1] * problem.hops
    heap = sorted(entry(hop, p, fmpq(1) if exact else arb(1)) for hop, p in enumerate(outages))
    for _ in range(problem.budget - problem.hops):
        search.clock.check()
        _, negated, power, own = heap[0]
        q[-negated] += 1
        heapq.heapreplace(heap, entry(-negated, power * outages[-negated], own + power))
    search.answer, search.complete, search.candidates = tuple(q), exact, 1
    if not exact:  # gains that agree to the last bits may have been taken in the wrong order
        search.raise_lower(search.walker.extend(search.walker.empty, *q).dropped * ball(1 - TIE))


def fully_cumulative(search: Search) -> None:
    """With every attempt at the source, a packet arrives whenever the budget suffices at all."""
    problem = search.problem
    search.answer, search.complete, search.candidates = (problem.budget,) + (0,) * (problem.hops - 1), True, 1
