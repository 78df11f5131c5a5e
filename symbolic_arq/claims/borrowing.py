"""What borrowing changes, on links of any kind, as sums with no subtraction.

Balls cannot show that two PDPs are equal, or that they differ by 1e-5000. They can show that one of
these sums is exactly 0, or that it is positive.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ..model.weights import LawTable
from .protocol import Value


class Effects(NamedTuple):
    """A packet is rescued if it has passed some hop on a borrowed attempt."""

    delivered: Value  # rescued packets that arrive: by this much the PDP falls
    lost_last: Value  # rescued packets that the last hop drops
    saved_last: Value  # packets that the last hop is the first to rescue


def effects(tables: Sequence[LawTable[Value]], q: Sequence[int]) -> Effects:
    zero = tables[0].succeed[0]
    # The packets that reach a hop, by the number of attempts that they may borrow.
    unaided, rescued = [zero + 1], [zero]
    for (fail, succeed), own in zip(tables, q, strict=True):
        on_loan = [sum(succeed[own + 1 : own + r + 1], zero) for r in range(len(unaided))]
        lost = sum(weight * fail[own + r] for r, weight in enumerate(rescued))
        saved, saved_again = (
            sum(weight * chance for weight, chance in zip(packets, on_loan, strict=True))
            for packets in (unaided, rescued)
        )
        unaided, rescued = (
            [weight * succeed[own - r] for r in range(max(own, 1))] for weight in (sum(unaided), sum(rescued))
        )
        rescued[0] += saved + saved_again
    return Effects(sum(rescued), lost, saved)
