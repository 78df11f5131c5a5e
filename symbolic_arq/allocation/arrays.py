"""The few operations on arrays that the searches need beyond NumPy's and `Wide`'s own."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ..numerics.wide import Floats, Mask, Wide, split_ball

__all__ = ["UNIT_ROUNDOFF", "Floats", "Ints", "Mask", "delayed", "powers", "ranges", "scaled", "to_wide"]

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
