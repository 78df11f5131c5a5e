"""The few operations on arrays that the searches need beyond NumPy's and `Wide`'s own.

Each link's law in balls and in floats, computed once and only as far as a search reads it.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate
from typing import TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ..model.links import Link, ball_table, is_independent, link_balls
from ..model.weights import LawTable
from ..numerics.wide import Floats, Wide, split_ball

Ints: TypeAlias = NDArray[np.int64]
UNIT_ROUNDOFF = 2.0**-53


def ranges(starts: Ints, counts: Ints) -> Ints:
    """The concatenation of range(start, start + count) for each pair."""
    ends = counts.cumsum()
    return (starts - ends + counts).repeat(counts) + np.arange(ends[-1] if len(ends) else 0)


def to_wide(balls: Sequence[arb]) -> Wide:
    """Most balls fit in a float, which is much quicker than splitting them."""
    values, exponents = np.array(list(map(float, balls))), np.zeros(len(balls))
    for index in np.flatnonzero(values < 1e-300).tolist():
        values[index], exponents[index] = split_ball(balls[index])
    return Wide(values, exponents)


def powers(base: arb, count: int) -> Wide:
    """base^n for n below `count`, each as the product of two correctly rounded powers."""
    width = math.isqrt(count) + 1
    factors = to_wide([base**n for n in (*range(width), *range(0, count, width))])
    strides, units = np.divmod(np.arange(count), width)
    return factors[units] * factors[width + strides]


def delayed(values: Wide, steps: int) -> Wide:
    """Entry n is entry n − `steps` of the values, and the first entries are 0."""
    return Wide(*(np.concatenate((np.zeros(steps), part[:-steps])) for part in values.parts))


def scaled(values: Wide, scale: int, most: int = 200) -> Floats:
    """As floats in units of 2^`scale`. Those above 2^`most` are cut down to about that."""
    mantissa, exponent = values.parts
    return np.ldexp(mantissa, np.minimum(np.maximum(exponent - scale, -1100), most).astype(np.intc))


BITS = 192
_KEPT_ENTRIES = 1_000_000


class LawArrays:
    """A law from n = 0 to `attempts`. Each float is within 8 roundings of its true value.

    Use it under `precision(BITS)`.
    """

    def __init__(self, link: Link, attempts: int) -> None:
        self.link, self.attempts, self.independent = link, attempts, is_independent(link)

    @cached_property
    def balls(self) -> LawTable[arb]:
        return ball_table(self.link, self.attempts, BITS)

    @cached_property
    def fail(self) -> Wide:
        if self.independent:
            return powers(link_balls(self.link, BITS)[0], self.attempts + 1)
        return to_wide(self.balls.fail[: self.attempts + 1])

    @cached_property
    def succeed(self) -> Wide:
        if self.independent:
            return delayed(self.fail, 1) * Wide.from_ball(link_balls(self.link, BITS)[1])
        return to_wide(self.balls.succeed[: self.attempts + 1])

    @cached_property
    def passes(self) -> Floats:
        """1 − f(n), found without subtracting."""
        if not self.independent:
            return np.array(list(map(float, accumulate(self.balls.succeed[: self.attempts + 1]))))
        fail, succeed = link_balls(self.link, BITS)
        log_fail = (-succeed).log1p() if succeed < 0.5 else arb(-1000) if fail < 1e-300 else fail.log()
        return -np.expm1(np.arange(self.attempts + 1) * float(log_fail))


class LawCache:
    """A bounded store of tables, which the searches of one question share."""

    def __init__(self) -> None:
        self._tables: dict[Link, LawArrays] = {}
        self._entries = 0

    def __reduce__(self) -> tuple[type["LawCache"], tuple[()]]:
        return LawCache, ()

    def get(self, link: Link, attempts: int, budget: int) -> LawArrays:
        """A table that reaches `attempts`. One that grows gains room, but never past the budget."""
        table = self._tables.get(link)
        if table is None or table.attempts < attempts:
            if self._entries > _KEPT_ENTRIES:
                self._tables, self._entries = {}, 0
            roomy = min(attempts + attempts // 4 + 4, budget) if table else attempts
            self._entries -= table.attempts if table else 0
            table = self._tables[link] = LawArrays(link, max(roomy, attempts))
            self._entries += table.attempts
        return table
