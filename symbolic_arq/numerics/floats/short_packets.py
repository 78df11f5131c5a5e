"""The normal approximation of a short packet's error, averaged over fading, on arrays of floats.

The error at the SNR γ is Q(z), with z = √n (ln(1 + γ) − R ln 2) / √(1 − (1 + γ)^−2). As z rises with γ,
its mean is ∫ W(γ) φ(z) dz, where W(γ) is the chance of an SNR below γ. The trapezoidal rule takes that
integral over x = ln(γ / (2^R − 1)), from x = 0 outward until the terms are negligible.
"""

import math
from collections.abc import Callable

import numpy as np

from ..wide import Floats, Mask, Tails, Wide

_HALVINGS = 4
_MOST_NODES = 30_000
# The rule's error is about the square of its difference from the rule with twice the step.
_AGREEMENT = 2.0**-27
_NEGLIGIBLE = 2.0**-60
# An upper tail below this changes no float, nor the logarithm of one.
_NOTHING = Wide(1.0, -1200.0)


def averaged_error(
    tails: Callable[[Floats, Floats], Tails],
    log_ratio: Floats,
    error: Floats,
    steepness: float,
    rate: float,
    blocklength: int,
) -> Tails:
    """W is `tails(log_ratio + x, error)`, and rises over about 1/√`steepness` in x. NaN if the rule fails."""
    result = Tails(*(Wide(np.full(log_ratio.shape, np.nan)) for _ in range(2)))
    threshold = math.expm1(rate * math.log(2))
    step = min(0.2, 0.42 / math.sqrt(steepness + blocklength * threshold / (threshold + 2)))
    left = np.arange(log_ratio.size)

    def terms(x: Floats, active: Mask) -> list[Wide]:
        weights = _density(x[:, None], threshold, blocklength) * step
        return [tail * weights for tail in tails(log_ratio[left[active]] + x[:, None], error[left[active]])]

    for _ in range(_HALVINGS):
        sums, agreed = _trapezoid(terms, step, left.size)
        for tail, total in zip(result, sums, strict=True):
            tail[left[agreed]] = total[agreed]
        left, step = left[~agreed], step / 2
        if not left.size:
            break
    is_lower = result.lower.floats() < 0.5
    return Tails.from_one(result.lower.where(is_lower, result.upper), is_lower)


def _density(x: Floats, threshold: float, blocklength: int) -> Wide:
    """φ(z) dz/dx"""
    snr = threshold * np.exp(x)
    # ln((1 + γ)/(1 + threshold)), from whichever of the two is the smaller.
    margin = np.sign(x) * np.log1p(threshold * np.abs(np.expm1(x)) / (1 + np.minimum(snr, threshold)))
    dispersion = snr / (1 + snr) * (2 + snr) / (1 + snr)
    slope = snr / (1 + snr) * (1 - margin / (snr * (2 + snr))) * np.sqrt(blocklength / dispersion)
    return Wide.exp(-blocklength * margin**2 / (2 * dispersion)) * (slope / math.sqrt(2 * math.pi))


def _trapezoid(
    terms: Callable[[Floats, Mask], list[Wide]], step: float, size: int
) -> tuple[list[Wide], Mask]:
    """Both tails, and where the even nodes and the odd ones agree on them."""
    halves = [[Wide(np.zeros(size)) for _ in range(2)] for _ in range(2)]
    agreed = np.ones(size, bool)
    for side, node in ((1, 0), (-1, 1)):
        active = np.ones(size, bool)
        while active.any() and node < _MOST_NODES:
            count = 2 * min(max(8192 // int(active.sum()), 1), 6 + node // 4)
            values = terms(side * step * np.arange(node, node + count, dtype=float), active)
            going = np.zeros(int(active.sum()), bool)
            for (even, odd), value, floor in zip(halves, values, (_NOTHING * 0, _NOTHING), strict=True):
                even[active] = even[active] + value[node % 2 :: 2].sum()
                odd[active] = odd[active] + value[1 - node % 2 :: 2].sum()
                # The terms rise to one peak and then fall.
                going |= value[-1].exceeds(even[active] * _NEGLIGIBLE) & (
                    value[-1].exceeds(floor) | value[-1].exceeds(value[-2])
                )
            active[active], node = going, node + count
        agreed &= ~active
    for (even, odd), floor in zip(halves, (_NOTHING * 0, _NOTHING), strict=True):
        agreed &= ~((even - odd) + (odd - even)).exceeds(even * _AGREEMENT + floor)
    return [even + odd for even, odd in halves], agreed
