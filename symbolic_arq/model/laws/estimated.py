"""A law of counted values and then a geometric tail, in fractions, balls and floats."""

import math
from abc import abstractmethod
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

from flint import arb, fmpq

from ...numerics.balls import LOG_ZERO, ball
from ...numerics.numbers import to_fmpq
from ..weights import LawTable, Odds, tabulated
from .base import RationalLaw
from .runs import Estimate

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


class EstimatedLaw(RationalLaw):
    @abstractmethod
    def _estimate(self, attempts: int) -> Estimate:
        """Its head goes up to f(attempts), or to where the tail begins."""

    def _failures(self, attempts: int) -> list[fmpq]:
        head, floor, ratio = self._estimate(attempts)
        tail = [floor + (head[-1] - floor) * to_fmpq(ratio) ** k for k in range(1, attempts + 2 - len(head))]
        return [fmpq(count) / head[0] for count in (*head[1:], *tail)]

    def _failure(self, attempts: int, bits: int) -> arb:
        head, floor, ratio = self._estimate(attempts)
        return (floor + (head[-1] - floor) * ball(ratio) ** (attempts + 1 - len(head))) / head[0]

    def _ball_table(self, attempts: int, bits: int) -> LawTable[arb]:
        head, floor, ratio = self._estimate(attempts)
        tail = tabulated(Odds(ball(ratio), ball(1 - ratio)), attempts + 1 - len(head), arb(head[-1] - floor))
        fail = [*head, *(floor + count for count in tail.fail[1:])]
        succeed = [0, *(before - after for before, after in pairwise(head)), *tail.succeed[1:]]
        total = arb(head[0])
        return LawTable([count / total for count in fail], [count / total for count in succeed])

    def _log_table(self, attempts: int) -> "tuple[NDArray[np.float64], NDArray[np.float64]]":
        import numpy as np

        head, floor, ratio = self._estimate(attempts)
        drops = [0, *(before - after for before, after in pairwise(head))]
        with np.errstate(divide="ignore"):
            fail, succeed, (last, least) = (
                np.log([count / head[0] for count in counts])
                for counts in (head, drops, (head[-1] - floor, floor))
            )
        above = last + np.arange(attempts + 2 - len(head)) * (math.log(ratio) if ratio else 0.0)
        return (
            np.maximum(np.r_[fail, np.logaddexp(least, above[1:])], LOG_ZERO),
            np.maximum(np.r_[succeed, above[:-1] + math.log(1 - ratio)], LOG_ZERO),
        )

    def _denominator_bits(self, attempts: int) -> int:
        head, _, ratio = self._estimate(attempts)
        return head[0].bit_length() + (attempts + 1 - len(head)) * (ratio.denominator - 1).bit_length()

    def _exact_floor(self) -> Fraction:
        head, floor, _ = self._estimate(1)
        return Fraction(floor, head[0])
