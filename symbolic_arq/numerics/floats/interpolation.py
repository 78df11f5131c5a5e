"""A smooth chance at many SNRs, from its proven values at a few.

The logarithm of the smaller tail is interpolated at Chebyshev points, on panels that are halved until the
series has died away. A panel that holds few SNRs is evaluated at those instead.
"""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
from flint import arb
from numpy.polynomial import chebyshev

from ..balls import precision
from ..numbers import to_fraction
from ..wide import Floats, Tails, Wide
from .errors import decimal_error

_WIDEST_DB = 16.0
# Chebyshev points, rounded so that a panel's SNRs are exact floats.
_NODES = np.rint(chebyshev.chebpts1(24) * 2**20) / 2**20
# A logarithm this far from that at the panel's middle has a rounding error of about 4e-15.
_MOST_RISE = 16
_LAST_TERMS = 4e-15


def interpolated(tails: Callable[[Fraction], tuple[arb, arb]], snr_db: Floats) -> Tails:
    """Both tails at each SNR. `tails` is asked about no SNR outside the range of those."""
    levels, index = np.unique(snr_db, return_inverse=True)
    small, is_lower = Wide(np.zeros(levels.shape)), np.ones(levels.shape, bool)
    panels = [(start, _WIDEST_DB) for start in np.unique(levels // _WIDEST_DB * _WIDEST_DB).tolist()]
    while panels:
        start, width = panels.pop()
        inside = np.arange(*np.searchsorted(levels, [start, start + width]))
        if len(inside) <= len(_NODES):
            pairs = [tails(to_fraction(level, "An SNR")) for level in levels[inside].tolist()]
            if pairs:
                is_lower[inside] = [lower.mid() < 0.5 for lower, _ in pairs]
                small[inside] = Wide.from_balls([min(x.mid() for x in pair) for pair in pairs])
        elif fit := _fitted(tails, max(start, levels[0]), min(start + width, levels[-1]), levels[inside]):
            small[inside], is_lower[inside] = fit
        else:
            panels += [(start, width / 2), (start + width / 2, width / 2)]
    index = index.reshape(snr_db.shape)
    return Tails.from_one(small[index], is_lower[index])


def _fitted(
    tails: Callable[[Fraction], tuple[arb, arb]], low: float, high: float, levels: Floats
) -> tuple[Wide, bool] | None:
    """One tail at these levels, and whether it is the lower. None if the panel is too wide."""
    middle, radius = (low + high) / 2, (high - low) / 2
    points = middle + radius * _NODES

    def logs(side: int, chosen: Floats) -> Floats:
        values = [tails(Fraction(point))[side] for point in chosen.tolist()]
        with precision(128):
            return np.array([float((value / centre[side]).log()) for value in values])

    centre = tails(Fraction(points[len(points) // 2]))
    side = int(centre[0].mid() > 0.5)
    ends = logs(side, points[[0, -1]])
    # Where this tail comes near 1, the other would lose its digits.
    if not (np.abs(ends) < _MOST_RISE).all() or centre[side] * np.exp(ends.max()) > 0.9:
        return None
    series = chebyshev.chebfit((points - middle) / radius, logs(side, points), len(points) - 1)
    if not np.abs(series[-3:]).max() < _LAST_TERMS:
        return None
    offsets = (levels - middle + decimal_error(levels)) / radius
    return Wide.from_ball(centre[side]) * np.exp(chebyshev.chebval(offsets, series)), side == 0
