"""Factors of a proven integrand that are made from other factors, and integrals that share their work."""

import math
from fractions import Fraction
from functools import cache, partial
from itertools import product
from operator import mul

from flint import acb, arb

from .balls import ball
from .quadrature import Bound, Factor

_MOST_REMEMBERED = 50_000
# The Bernstein ellipse of `SlidingProduct`'s panels.
_RHO = 4


class Raised(Factor):
    """A whole power of a factor."""

    def __init__(self, factor: Factor, power: int) -> None:
        self._factor, self._power = factor, power

    def at(self, x: arb) -> arb:
        return self._factor.at(x) ** self._power

    def bounds(self, middle: arb, offset: acb) -> list[Bound]:
        bounds = self._factor.bounds(middle, offset)
        return [Bound(level * self._power, slope * self._power) for level, slope in bounds]


class Shifted(Factor):
    """A factor at x + `shift`."""

    def __init__(self, factor: Factor, shift: arb) -> None:
        self._factor, self._shift = factor, shift

    def at(self, x: arb) -> arb:
        return self._factor.at(x + self._shift)

    def bounds(self, middle: arb, offset: acb) -> list[Bound]:
        return self._factor.bounds(middle + self._shift, offset)


class Remembered(Factor):
    """A factor that keeps its values and bounds, for integrals at one precision that have the same panels."""

    def __init__(self, factor: Factor) -> None:
        self._factor = factor
        self._values: dict[object, arb] = {}
        self._bounds: dict[object, list[Bound]] = {}

    def at(self, x: arb) -> arb:
        if (value := self._values.get(key := _identity(x))) is None:
            if len(self._values) > _MOST_REMEMBERED:
                self._values, self._bounds = {}, {}
            value = self._values[key] = self._factor.at(x)
        return value

    def bounds(self, middle: arb, offset: acb) -> list[Bound]:
        key = _identity(middle), _identity(offset.real), _identity(offset.imag)
        if (bounds := self._bounds.get(key)) is None:
            bounds = self._bounds[key] = self._factor.bounds(middle, offset)
        return bounds


def _identity(x: arb) -> object:
    """A ball is not equal to itself, so it cannot be a key."""
    return x.mid().man_exp(), x.rad().man_exp()


def aligned(start: arb, stop: arb) -> list[arb]:
    """The ends of panels that cover the interval, each starting at a multiple of its width, a power of 2.

    Halving keeps that, so integrals over nearby intervals come to have the same panels.
    """
    unit = 2.0 ** math.floor(math.log2(float(stop - start) / 4))
    ends, last = [math.floor(float(start) / unit)], math.ceil(float(stop) / unit)
    while ends[-1] < last:
        ends.append(ends[-1] + max(k for k in (1, 2, 4, 8) if ends[-1] % k == 0 and ends[-1] + k <= last))
    return [arb(end) * unit for end in ends]


class SlidingProduct:
    """Integrals of fixed(x) moving(x − shift), on equal panels whose middles are multiples of their width.

    Shifts that differ by whole panels need the same values of both factors, so each further one costs only a
    sum of products. The Gauss–Legendre rule and its error bound are those of `quadrature`.
    """

    def __init__(self, fixed: Factor, moving: Factor, width: arb, bits: int) -> None:
        points = 2 * math.ceil(bits * math.log(2) / (4 * math.log(_RHO)))
        rule = [arb.legendre_p_root(points, k, weight=True) for k in range(points)]
        self._width, radius = width, width / 2
        self._nodes = [node * radius for node, _ in rule]
        self._error = 64 * radius / (15 * (_RHO - 1) * arb(_RHO) ** (2 * points - 1))
        self._box = acb(*(arb(0, (radius * (_RHO + sign / arb(_RHO)) / 2).abs_upper()) for sign in (1, -1)))
        self._fixed = cache(partial(self._on_panel, fixed, [weight * radius for _, weight in rule]))
        self._moving = cache(partial(self._on_panel, moving, [arb(1)] * points))

    def _on_panel(self, factor: Factor, weights: list[arb], index: Fraction) -> tuple[list[arb], list[Bound]]:
        middle = ball(index) * self._width
        values = (factor.at(middle + node) for node in self._nodes)
        return list(map(mul, weights, values)), factor.bounds(middle, self._box)

    def panel(self, index: int, shift: Fraction) -> arb:
        """The integral over one panel, with `shift` in widths. It is not finite if a factor has no bound."""
        (first, bounds), (second, others) = self._fixed(index), self._moving(index - shift)
        reach = self._box.real.abs_upper()
        levels = (
            (a.level + b.level + abs(a.slope + b.slope) * reach).upper() for a, b in product(bounds, others)
        )
        size = min((level for level in levels if level.is_finite()), default=arb.nan()).exp()
        return sum(map(mul, first, second), size * self._error * arb(0, 1))
