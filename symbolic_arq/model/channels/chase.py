"""f(n) under Chase combining, for many n at once. Their series share most of the work.

`need` is the threshold times the gain's scale, and λ is the gain's centre. No term is negative.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from operator import mul

from flint import arb, arb_poly

from ...numerics.balls import ball
from .gain import Gain

_MOST_SHAPE, _MOST_CENTRE, _MOST_NEED = 16, 300, 1000  # past these, the shared series are too long
_ONE_TO_TWO = arb(1.5, 0.5)  # a term and all after it, if each is at most half of the one before


def shared_from(gain: Gain, need: arb, slow: bool) -> float:
    """The n from which these series serve. Before it, f(n − 1) may be close to 1."""
    if gain.centre > _MOST_CENTRE or gain.shape > _MOST_SHAPE:
        return math.inf
    if not slow and not (need < _MOST_NEED and (gain.shape.denominator == 1 or not gain.centre)):
        return math.inf
    return float(need / ball(gain.shape + gain.centre)) + 2


def slow_failures(gain: Gain, need: arb, attempts: range, bits: int) -> Iterator[arb]:
    """With y = need/n, f(n) = y^M e^(−y) Σ_k y^k P(Poisson(λ) ≤ k) / Γ(M + k + 1)."""
    shape, centre, start = ball(gain.shape), ball(gain.centre), attempts.start
    power = int(gain.shape) if gain.shape.denominator == 1 else shape
    while start in attempts:  # the series shortens as n grows
        highest, coefficients = need / start, list[arb]()
        factor, chance = (shape + 1).rgamma(), (-centre).exp()
        below, largest, tolerance = chance, factor, chance * factor * arb(2) ** -bits
        while not (largest < tolerance and 2 * highest < shape + len(coefficients)):
            coefficients.append(below * factor)
            k = len(coefficients)
            factor, chance = factor / (shape + k), chance * centre / k
            below, largest = below + chance, largest * highest / (shape + k)
        series = arb_poly([*coefficients, factor * _ONE_TO_TWO.union(0)])
        for y in (need / n for n in range(start, min(8 * start, attempts.stop))):
            yield y**power * (-y).exp() * series(y)
        start *= 8


def fast_failures(gain: Gain, need: arb, attempts: range, bits: int) -> Iterator[arb]:
    """f(n) = e^(−nλ) Σ_i (nλ)^i P(nM + i, need) / i!, where P is the regularised lower gamma function."""
    if not gain.centre:
        shape = ball(gain.shape)
        yield from (need.gamma_lower(shape * n, regularized=1) for n in attempts)
        return
    step, centre = int(gain.shape), ball(gain.centre)
    # P(m + 1, y) ≤ P(m, y) y/(m + 1), which bounds the ratio of two terms. It is largest at the last n.
    product, top = float(centre * need) * attempts[-1], step * attempts[-1]
    terms, height = 1, 0.0
    while (ratio := product / (terms * (top + terms))) > 0.49 or height > -bits:
        terms, height = terms + 1, height + math.log2(max(ratio, 1e-300))
    top += terms - 1
    gammas, rise = [need.gamma_lower(top, regularized=1)], need**top * (-need).exp() / arb.fac_ui(top)
    for order in range(top, step * attempts.start, -1):
        rise = rise * order / need
        gammas.append(gammas[-1] + rise)
    gammas.reverse()
    weights = _weights(terms, bits)
    for index, n in enumerate(attempts):
        mean, window = centre * n, gammas[step * index : step * index + terms]
        yield (-mean).exp() * arb_poly(list(map(mul, window, weights)))(mean)


@lru_cache(maxsize=256)
def _weights(terms: int, bits: int) -> list[arb]:
    """1/i!. The last also stands for the terms that are left out."""
    *first, last = (1 / arb.fac_ui(index) for index in range(terms))
    return [*first, last * _ONE_TO_TWO]
