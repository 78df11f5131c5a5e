"""The sums over a lender's attempts, Σ left(n) · right(q + q' − n) for n = 1 … q, at many pairs (q, q').

Each has no negative term, and is within `ROUNDINGS` roundings of its true value.
"""

import numpy as np

from ....model.clock import Clock
from ....numerics.semiring import total
from ....numerics.wide import Wide
from ...arrays import Floats, Ints, delayed, scaled
from .graph import Layer

ROUNDINGS = 160
_TERMS_AT_ONCE = 128  # longer sums are added up in halves, which keeps their error small
_ROWS_AT_ONCE = 64
_BAND = 400  # bits; factors of about the same size share one scale


def geometric_sums(left: Wide, powers: Wide) -> Wide:
    """Entry q is Σ left(n) · powers(q − n). Where right(m) = right(0) · powers(m), that is all it takes."""
    (mantissa, exponent), steps = left.parts, 1
    count = len(mantissa)
    if (
        count <= _TERMS_AT_ONCE
        and min(exponent[mantissa > 0].min(initial=0), powers.parts[1][count - 1]) > -_BAND
    ):
        return Wide(np.convolve(left.floats(), powers.floats()[:count])[:count])  # nothing underflows
    sums = left
    while steps < count - 1:
        sums = sums + delayed(sums, steps) * powers[steps]
        steps *= 2
    return sums


def _windows(values: Floats, length: int) -> Floats:
    """Row i is values[i : i + length], without a copy."""
    return np.ndarray((len(values) - length + 1, length), values.dtype, values, 0, values.strides * 2)


def pair_sums(
    left: Wide, right: Wide, own: Ints, following: Ints, layer: Layer, scale: int, clock: Clock
) -> Floats:
    """For each edge, the sum at q = own[tail] and q' = following[head], in units of 2^`scale`.

    A sum above 2^190 may come out too low, but stays above that.
    """
    tail, head = layer.tail, layer.head
    sums, longest = np.zeros(len(tail)), int(own.max())
    exponents = left.parts[1]
    bands = (1 - exponents) // _BAND
    for band in map(int, set(bands[exponents > scale - 1000].tolist())):
        in_band = np.where(bands == band, scaled(left, -_BAND * band), 0)
        lefts = _windows(np.concatenate((in_band[longest:0:-1], np.zeros(longest))), longest)
        rights = _windows(scaled(right, scale + _BAND * band, 600), longest)
        for row in range(0, len(own), _ROWS_AT_ONCE):
            clock.check()
            rows = own[row : row + _ROWS_AT_ONCE]
            edges = slice(*tail.searchsorted([row, row + _ROWS_AT_ONCE]))
            first, terms = head[edges].min(), int(rows.max())
            a = lefts[longest - rows, :terms]
            b = rights[following[first : head[edges].max() + 1], :terms]
            stretches = [slice(n, n + _TERMS_AT_ONCE) for n in range(0, terms or 1, _TERMS_AT_ONCE)]
            block = total([a[:, stretch] @ b[:, stretch].T for stretch in stretches])
            sums[edges] += block[tail[edges] - row, head[edges] - first]
    return sums
