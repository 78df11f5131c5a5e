"""What the search may assume of a scheme. Of the user's own rule it assumes only the deadline."""

from typing import NamedTuple

from ..model.schemes import FULLY, NON_COOPERATIVE, SCHEMES, SEMI
from ..model.schemes.base import Scheme
from ..model.schemes.counter import Counter


class Sharing(NamedTuple):
    # A better link never hurts, nor does leaving a hop out and giving its attempts to the next.
    monotone: bool = False
    # The least PDP does not depend on the order of the hops.
    commutes: bool = False
    # A hop borrows only what the hop before it owned.
    pairwise: bool = False
    # The most that a hop can borrow, whatever the others own.
    capacity: int | None = None


_KNOWN = {
    SEMI: Sharing(monotone=True, pairwise=True),
    NON_COOPERATIVE: Sharing(monotone=True, commutes=True, capacity=0),
    FULLY: Sharing(monotone=True, commutes=True),
}


def sharing_of(scheme: Scheme, budget: int) -> Sharing:
    if not isinstance(scheme, Counter):
        return _KNOWN[scheme.name] if scheme.name in SCHEMES else Sharing()
    if scheme.capacity == 0:
        return _KNOWN[NON_COOPERATIVE]
    return _KNOWN[FULLY] if scheme.capacity >= budget else Sharing(monotone=True, capacity=scheme.capacity)
