"""Two schemes run on the same channel outcomes.

An outcome gives, for each hop, the first attempt that would succeed. If the first scheme delivers the
packet on every outcome on which the second does, it is never worse, whatever the outcomes' chances are.
"""

from functools import lru_cache
from typing import NamedTuple, TypeAlias

from ..model.chain import Allocation
from ..model.clock import Clock
from ..model.schemes.base import Scheme

# What a packet may borrow under each scheme. None means that the scheme has dropped it.
States: TypeAlias = frozenset[tuple[int | None, ...]]


class Deliveries(NamedTuple):
    """Whether there is an outcome on which one scheme delivers the packet, and the other does not."""

    first_alone: bool
    second_alone: bool


class Coupling:
    def __init__(self, first: Scheme, second: Scheme, clock: Clock) -> None:
        self._schemes, self._clock = (first, second), clock
        # Many allocations lead to the same states.
        self._advance = lru_cache(maxsize=2**14)(self._after)

    def deliveries(self, q: Allocation) -> Deliveries:
        states: States = frozenset({(0, 0)})
        for hop, own in enumerate(q[:-1], 1):
            states = self._advance(hop, own, states)
        attempts = [[0 if borrowed is None else q[-1] + borrowed for borrowed in state] for state in states]
        return Deliveries(any(a > b for a, b in attempts), any(a < b for a, b in attempts))

    def _after(self, hop: int, own: int, states: States) -> States:
        after = set()
        for state in states:
            self._clock.check()
            for used in range(1, own + max(borrowed or 0 for borrowed in state) + 1):
                after.add(
                    tuple(
                        None if r is None or used > own + r else scheme.spare(hop, own, r, used)
                        for scheme, r in zip(self._schemes, state, strict=True)
                    )
                )
        return frozenset(after)
