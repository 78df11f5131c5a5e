"""A law of counted values and then a geometric tail, in fractions, balls and floats."""

import math
from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from flint import arb, fmpq

from ...numerics.balls import LOG_ZERO, ball
from ...numerics.numbers import to_fmpq
from ...numerics.semiring import Number
from ..weights import GeometricTail, LawTable, Odds, tabulated
from .base import LogTable, RationalLink

if TYPE_CHECKING:
    from .runs import Counts


class CountedLaw(NamedTuple):
    """f(n) = floor + (1 − floor) · count(n)/total.

    The count is `total` at n = 0, and `counted` up to n = `last`. Each further attempt multiplies it
    by `ratio`.
    """

    counted: Callable[["Counts"], "Counts"]
    last: int
    total: int
    ratio: Fraction
    floor: Fraction = Fraction(0)

    def head(self, attempts: int) -> "Counts":
        import numpy as np

        return np.concatenate(([self.total], self.counted(np.arange(1, min(attempts, self.last) + 1))))

    def tail(self, number: Callable[[Fraction], Number]) -> GeometricTail[Number]:
        return GeometricTail(max(self.last, 1), number(self.ratio), number(self.floor * (1 - self.ratio)))

    @property
    def unit(self) -> Fraction:
        return (1 - self.floor) / self.total


class EstimatedLaw(RationalLink):
    @property
    @abstractmethod
    def _estimate(self) -> CountedLaw: ...

    @cached_property
    def _outage(self) -> Fraction:
        return super().exact_outage()

    def exact_outage(self) -> Fraction:
        return self._outage

    def exact_floor(self) -> Fraction:
        return self._estimate.floor

    def exact_failures(self, attempts: int) -> list[fmpq]:
        law = self._estimate
        head, (ratio, floor, unit) = (
            law.head(attempts).tolist(),
            map(to_fmpq, (law.ratio, law.floor, law.unit)),
        )
        tail = [head[-1] * ratio**k for k in range(1, attempts - law.last + 1)]
        return [floor + unit * count for count in (*head[1:], *tail)]

    def exact_table(self, attempts: int) -> LawTable[fmpq]:
        table = super().exact_table(attempts)
        return LawTable(table.fail, table.succeed, tail=self._estimate.tail(to_fmpq))

    def failure(self, attempts: int, bits: int) -> arb:
        import numpy as np

        law, counted = self._estimate, min(attempts, self._estimate.last)
        count = int(law.counted(np.array([counted]))[0]) if counted else law.total
        return ball(law.floor) + ball(law.unit * count) * ball(law.ratio) ** (attempts - counted)

    def ball_table(self, attempts: int, bits: int) -> LawTable[arb]:
        law = self._estimate
        head, floor, unit = law.head(attempts).tolist(), ball(law.floor), ball(law.unit)
        tail = tabulated(Odds(ball(law.ratio), ball(1 - law.ratio)), attempts - law.last, unit * head[-1])
        fail = [*(unit * count for count in head[1:]), *tail.fail[1:]]
        succeed = [*(unit * (before - after) for before, after in pairwise(head)), *tail.succeed[1:]]
        fail = [floor + f for f in fail] if law.floor else fail
        return LawTable([arb(1), *fail], [arb(0), *succeed], tail=law.tail(ball))

    def log_table(self, attempts: int) -> LogTable:
        import numpy as np

        if self.independent:
            return super().log_table(attempts)
        law = self._estimate
        head, unit = law.head(attempts), float(law.unit)
        with np.errstate(divide="ignore"):
            fail, succeed = np.log(head * unit), np.log((head[:-1] - head[1:]) * unit)
        tail = fail[-1] + np.arange(attempts + 2 - len(head)) * (
            math.log(law.ratio) if law.ratio else LOG_ZERO
        )
        fail = np.concatenate(([0], fail[1:], tail[1:]))
        if law.floor:
            fail[1:] = np.logaddexp(fail[1:], math.log(law.floor))
        succeed = np.concatenate(([LOG_ZERO], succeed, tail[:-1] + math.log(1 - law.ratio)))
        return np.clip(fail, LOG_ZERO, 0), np.clip(succeed, LOG_ZERO, 0)

    def denominator_bits(self, attempts: int) -> int:
        if self.independent:
            return super().denominator_bits(attempts)
        law = self._estimate
        tail = max(attempts - law.last, 0) * (law.ratio.denominator - 1).bit_length()
        return (law.total * law.floor.denominator).bit_length() + tail
