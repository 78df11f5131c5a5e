"""Proven integrals of a product of positive factors that has one narrow peak."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import product
from math import prod
from typing import NamedTuple

from flint import acb, arb, ctx

from ..errors import LimitError

_GOLDEN = (5**0.5 - 1) / 2
_MOST_STEPS = 120
_MOST_PANELS = 20_000
_ELLIPSES = (2, 4, 8, 32, 256)


class Bound(NamedTuple):
    """ln |f(middle + z)| ≤ level + slope · Re z. In a product, steep slopes of opposite sign cancel."""

    level: arb
    slope: arb


class Factor(ABC):
    """A function that is positive on the real line."""

    @abstractmethod
    def at(self, x: arb) -> arb:
        """Its value at a real point."""

    @abstractmethod
    def bounds(self, middle: arb, offset: acb) -> list[Bound]:
        """Bounds over the box `middle` + `offset`. There are none unless the function is analytic on it."""


class Peak(NamedTuple):
    """Estimates, which decide only how tight an enclosure is and how long it takes."""

    place: float
    width: float
    area: arb


def peak_of(factors: Sequence[Factor], low: float, high: float) -> Peak:
    """A golden-section search, which ends once the product varies little over what is left."""

    def point(x: float) -> tuple[float, arb]:
        return x, prod((factor.at(arb(x)) for factor in factors), start=arb(1)).abs_upper()

    left, inner, right = point(low), point(high - _GOLDEN * (high - low)), point(high)
    for _ in range(_MOST_STEPS):
        if inner[1] < 8 * left[1] and inner[1] < 8 * right[1]:
            break
        if abs(inner[0] - left[0]) > abs(right[0] - inner[0]):
            left, right = right, left
        probe = point(right[0] - _GOLDEN * (right[0] - inner[0]))
        left, inner, right = (inner, probe, right) if probe[1] > inner[1] else (left, inner, probe)
    width = max(abs(right[0] - left[0]), 1e-14)
    return Peak(inner[0], width, inner[1] * width / 8)


def reach(beyond: Callable[[arb], arb], peak: Peak, direction: int, tolerance: arb) -> tuple[arb, arb]:
    """A point beyond which the integral is known to within `tolerance`, and that part of the integral."""
    distance = peak.width
    for _ in range(_MOST_STEPS):
        end = arb(peak.place + direction * distance)
        rest = beyond(end)
        if rest.rad() < tolerance or rest.rel_accuracy_bits() > ctx.prec - 40:
            break
        distance *= 1.5
    return end, rest


def product_integral(factors: Sequence[Factor], start: arb, stop: arb, tolerance: arb) -> arb:
    """An enclosure of the integral, by Gauss–Legendre rules on panels that each err by under `tolerance`.

    Arb has such an integrator, but it turns an interrupt inside the integrand into a SystemError.
    """
    total, panels = arb(0), [(start, stop)]
    for _ in range(_MOST_PANELS):
        low, high = panels.pop()
        part = _panel(factors, (low + high) / 2, (high - low) / 2, tolerance)
        if part is None:
            middle = ((low + high) / 2).mid()
            panels += [(low, middle), (middle, high)]
        else:
            total += part
        if not panels:
            return total
    raise LimitError("An integral could not be enclosed. Use milder parameters.")


def _panel(factors: Sequence[Factor], middle: arb, radius: arb, tolerance: arb) -> arb | None:
    """The integral over one panel, or None if it should be split.

    Where |f| ≤ M within the Bernstein ellipse ρ, the n-point rule errs on [−1, 1] by at most
    64 M / (15 (ρ − 1) ρ^(2n−1)).
    """

    def size(rho: int) -> arb:
        width, height = (radius * (rho + sign / arb(rho)) / 2 for sign in (1, -1))
        offset = acb(arb(0, width.abs_upper()), arb(0, height.abs_upper()))
        levels = (
            (sum(b.level for b in choice) + abs(sum(b.slope for b in choice)) * width).upper()
            for choice in product(*(factor.bounds(middle, offset) for factor in factors))
        )
        return min((x for x in levels if x.is_finite()), default=arb.nan()).exp() * radius

    if (crude := 2 * size(1)) < tolerance:
        return arb(0).union(crude)
    best = None
    for rho in _ELLIPSES:
        scale = size(rho) * 64 * rho / (15 * (rho - 1))
        if not scale.is_finite():
            break
        needed = float((scale / tolerance).log()) / (2 * math.log(rho))
        if best and needed > best[0]:
            break
        best = needed, scale, rho
    if best is None or best[0] > 20 + ctx.prec / 3:
        return None
    points = max(1, math.ceil(best[0] / 8)) * 8
    total = arb(0)
    for node, weight in _rule(points, ctx.prec):
        x = middle + radius * node
        total += prod((factor.at(x) for factor in factors), start=weight)
    return total * radius + arb(0, (best[1] / arb(best[2]) ** (2 * points)).abs_upper())


@lru_cache(maxsize=128)
def _rule(points: int, bits: int) -> list[tuple[arb, arb]]:
    half = [arb.legendre_p_root(points, k, weight=True) for k in range(points // 2)]
    return [(sign * node, weight) for node, weight in half for sign in (1, -1)]
