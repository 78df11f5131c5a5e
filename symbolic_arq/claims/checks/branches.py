"""The package's recurrence for independent attempts, and allocations that take its every branch.

The recurrence finds a hop's sums from the binary digits of q_j, so its second doubling first matters at
q_j = 4. Going up to 16 takes every sequence of three digits after the first.
"""

from collections.abc import Iterator, Sequence

from ...model.chain import Allocation
from ...model.schemes import SEMI, to_scheme
from ...model.schemes.base import Walk
from ...model.weights import Odds
from ..identities import Ground
from ..protocol import Value, walked_pdp
from ..scope import Scope
from . import exact_fractions

LARGEST = 16


def _recurrence(outages: Sequence[Value], q: Sequence[int]) -> Walk[Value]:
    return to_scheme(SEMI).walk([Odds(p, 1 - p) for p in outages], q, outages[0] ** 0)


def evaluated(outages: Sequence[Value], q: Sequence[int]) -> Value:
    return sum(_recurrence(outages, q).drops)


def allocations(scope: Scope) -> Iterator[Allocation]:
    """One large q_j, at a hop that cannot borrow and at one that can, with up to two hops after it.

    There are none where the user has chosen the attempts or the links.
    """
    if not scope.is_own and scope.max_attempts is None:
        for large in range(scope.attempts + 1, LARGEST + 1):
            yield from ((large, 1, 2)[: scope.hops], (3, large, 0, 1)[: scope.hops])


def check(ground: Ground, q: Allocation) -> None:
    differs = "(lhs) differs from the walk of the protocol (rhs)."
    ground.require(
        lambda p: (evaluated(p, q), walked_pdp(p, q)), q, f"The recurrence that pdp() evaluates {differs}"
    )
    ground.require(
        lambda p: (_recurrence(p, q).delivered, 1 - walked_pdp(p, q)),
        q,
        f"The recurrence's chance of delivery {differs}",
    )
    exact_fractions.check_samples(exact_fractions.INDEPENDENT, q)
