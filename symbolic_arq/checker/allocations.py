"""The ranges of allocations over which a claim is checked."""

from itertools import product

from ..model.chain import Allocation
from .results import listed

DEFAULT_HOPS = 5
DEFAULT_ATTEMPTS = 3


def allocations_of(hops: int, attempts: int) -> list[Allocation]:
    """Every q with no q_j above `attempts`. The smallest come first, so that a witness is a small one."""
    return sorted(product(range(attempts + 1), repeat=hops), key=sum)


def range_text(q: Allocation | None, hops: range, attempts: range) -> str:
    if q is not None:
        return f"q = {listed(q)}"
    return f"N {'≤' if hops[0] < hops[-1] else '='} {hops[-1]}; {attempts[0]} ≤ q_j ≤ {attempts[-1]}"
