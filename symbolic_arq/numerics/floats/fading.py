"""The chance that a faded SNR is too low for a rate, on arrays of floats."""

import math
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np
from flint import arb

from ..balls import ball, precision
from ..wide import Floats, Tails, Wide
from .errors import decimal_error, product_error, sum_error
from .marcum import marcum_floats
from .short_packets import averaged_error

# ln 10 / 10, and what that float leaves out.
_PER_DB, _PER_DB_ERROR = 0.23025850929940456, 1.1599128504932201e-17


def fading_tails(
    snr_db: Floats,
    *,
    order: Fraction,
    centre: Fraction,
    share: Fraction,
    rate: Fraction,
    blocklength: int | None = None,
) -> Tails:
    """The chance that a Marcum variable is below `share` × (2^rate − 1)/α times its mean, and the rest.

    With a `blocklength`, the threshold 2^rate − 1 is blurred by the normal approximation.
    """
    level, level_error = _threshold_db(rate, share)
    gap = level - snr_db
    log_ratio = (gap + level_error) * _PER_DB
    # A steep curve magnifies the last bits of the SNR, and so does an exponential tail.
    sensitive = (log_ratio > 2) | (abs(level) * math.sqrt(order + centre) > 20)
    error = np.zeros(gap.shape)
    if sensitive.any():
        snr, gap = snr_db[sensitive], gap[sensitive]
        gap_error = sum_error(level, -snr) + level_error - decimal_error(snr)
        lost = gap_error * _PER_DB + gap * _PER_DB_ERROR + product_error(gap, _PER_DB)
        error[sensitive] = gap * _PER_DB - log_ratio[sensitive] + lost
    tails = partial(marcum_floats, order, centre)
    if blocklength is None:
        return tails(log_ratio, error)
    return averaged_error(tails, log_ratio, error, float(order + 2 * centre), float(rate), blocklength)


def unfaded_tails(snr_db: Floats, *, share: Fraction, rate: Fraction) -> Tails:
    """The same for a gain that is always its mean: 1 or 0, and NaN where floats cannot tell which."""
    gap = _threshold_db(rate, share)[0] - snr_db
    return Tails.from_one(Wide(np.where(np.abs(gap) < 1e-9, np.nan, 0.0)), gap < 0)


@lru_cache(maxsize=1024)
def _threshold_db(rate: Fraction, share: Fraction) -> tuple[float, float]:
    """The SNR at which the threshold is the mean, and what that float leaves out."""
    with precision(192):
        level = 10 * ((ball(rate) * arb.const_log2()).expm1() * ball(share)).log() / arb.const_log10()
        return float(level), float(level - float(level))


def log_gamma_density(log_y: Floats, shape: float, centre: float) -> Floats:
    """The logarithm of the density of ln y, for a non-central gamma variable y. It is right to 2e-7.

    It shares nothing with Marcum's function, so that a simulation that uses it checks that function.
    """
    y = np.exp(np.minimum(log_y, 300))
    central = shape * log_y - y - centre - math.lgamma(shape)
    return central + _log_0f1(shape, centre * y) if centre else central


def _log_0f1(a: float, z: Floats) -> Floats:
    """ln 0F1(; a; z) for a ≥ 1: its series, or far out, Debye's expansion of Bessel's I."""
    order = a - 1
    size = np.sqrt(order * order + 4 * z)
    result, near = np.empty_like(size), size < 30
    small = z[near]
    total = np.ones_like(small)
    for k in range(int(8 + 3 * math.sqrt(small.max(initial=0))), 0, -1):
        total *= small
        total /= k * (order + k)
        total += 1
    result[near] = np.log(total)
    s = size[~near]
    p = (order / s) ** 2
    third = (30375 - 369603 * p + 765765 * p**2 - 425425 * p**3) / 414720
    terms = ((3 - 5 * p) / 24 + ((81 - 462 * p + 385 * p**2) / 1152 + third / s) / s) / s
    leading = math.lgamma(a) + s + order * np.log(2 / (order + s)) - np.log(2 * math.pi * s) / 2
    result[~near] = leading + np.log1p(terms)
    return result
