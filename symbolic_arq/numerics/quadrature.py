"""Proven integrals of a product of positive factors that has one narrow peak."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from math import prod
from typing import NamedTuple

from flint import acb, arb, ctx

_GOLDEN = (5**0.5 - 1) / 2
_MOST_STEPS = 120


class Factor(ABC):
    """A function that is positive on the real line."""

    @abstractmethod
    def at(self, x: arb) -> arb:
        """Its value at a real point."""

    @abstractmethod
    def bound(self, box: acb) -> arb:
        """A bound on its modulus over a box. It is not finite unless the function is analytic there."""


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
    """Arb's Gauss–Legendre rule, whose error is bounded by the factors' size off the real line.

    Plain ball arithmetic overestimates that size by far, so each factor gives a bound of its own.
    """
    narrow = arb(2) ** (-ctx.prec // 2)

    def integrand(x: acb, analytic: bool) -> acb:
        if not analytic and x.imag.is_zero() and x.real.rad() < narrow:
            return acb(prod((factor.at(x.real) for factor in factors[1:]), start=factors[0].at(x.real)))
        size = prod((factor.bound(x) for factor in factors), start=arb(1))
        if not size.is_finite():
            return acb(arb.nan(), arb.nan())
        disc = arb(0, size.abs_upper())
        return acb(disc, disc)

    return acb.integral(integrand, start, stop, rel_tol=arb(2) ** (36 - ctx.prec), abs_tol=tolerance).real
