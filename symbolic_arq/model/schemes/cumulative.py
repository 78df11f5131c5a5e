"""What the schemes with a counter in the packet share: unused attempts travel on, up to its capacity."""

from collections.abc import Sequence

from flint import arb, arb_poly

from ...numerics.semiring import Number, total
from ..weights import LawTable, Odds
from .base import Arrivals, ClosedScheme, Scheme, State, Step

_LONG = 8  # kinds of arrival, from which a product of polynomials is quicker than a loop


class Cumulative(ClosedScheme):
    """Entry r of the state is the weight of the packets that arrive with r attempts to borrow."""

    capacity: int | None = None

    def step(self, odds: Odds[Number], q: int, following: Odds[Number], one: Number) -> Step[Number]:
        fail, succeed = odds
        zero, capacity = one * 0, self.capacity

        def advance(state: State[Number]) -> tuple[State[Number], Number]:
            arriving = [zero] * q + list(state)
            waiting, after = arriving.pop(), []
            while arriving:  # `waiting` packets have len(arriving) attempts left
                after.append(waiting * succeed)
                waiting = waiting * fail + arriving.pop()
            after.reverse()
            if capacity is not None and len(after) > capacity:
                after[capacity:] = [total(after[capacity:])]
            return after or [zero], waiting

        return advance

    def advance(
        self, hop: int, own: int, law: LawTable[Number], arrivals: Arrivals[Number]
    ) -> Arrivals[Number]:
        most = own + max(arrivals, default=0)
        if len(arrivals) < _LONG or not isinstance(law.succeed[0], arb):
            return super().advance(hop, own, law, arrivals)
        # The attempts that are gone add up, so their law is one product of polynomials.
        gone = [arrivals.get(borrowed, 0) for borrowed in range(most - own, -1, -1)]
        product = arb_poly(gone) * arb_poly(list(law.succeed[: most + 1]))
        after = [product[most - left] for left in range(most)]
        if self.capacity is not None and len(after) > self.capacity:
            after[self.capacity :] = [total(after[self.capacity :])]
        return dict(enumerate(after))

    def work(self, q: Sequence[int], independent: bool = True) -> int:
        if not independent:
            return Scheme.work(self, q)
        steps = borrowed = 0
        for hop, own in enumerate(q, 1):
            steps += max(own + borrowed, 1)
            borrowed = max(self.spare(hop, own, borrowed, 1), 0)
        return steps
