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

    def _capped(self, by_left: list[Number]) -> list[Number]:
        """Packets with more attempts left than the counter holds carry just that many."""
        if self.capacity is None or len(by_left) <= self.capacity:
            return by_left
        return [*by_left[: self.capacity], total(by_left[self.capacity :])]

    def step(self, odds: Odds[Number], q: int, following: Odds[Number], one: Number) -> Step[Number]:
        fail, succeed = odds
        zero = one * 0

        def advance(state: State[Number]) -> tuple[State[Number], Number]:
            arriving = [zero] * q + list(state)
            waiting, after = arriving.pop(), []
            while arriving:  # `waiting` packets have len(arriving) attempts left
                after.append(waiting * succeed)
                waiting = waiting * fail + arriving.pop()
            return self._capped(after[::-1]) or [zero], waiting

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
        return dict(enumerate(self._capped([product[most - left] for left in range(most)])))

    def work(self, q: Sequence[int], independent: bool = True) -> int:
        if not independent:
            return Scheme.work(self, q)
        steps = borrowed = 0
        for hop, own in enumerate(q, 1):
            steps += max(own + borrowed, 1)
            borrowed = max(self.spare(hop, own, borrowed, 1), 0)
        return steps
