"""Exact Bernstein coefficients of a polynomial on a box.

On [l, h], a polynomial of degree n is Σ c_k (x − l)^k (h − x)^(n − k). Each product is positive
inside the interval, and at an end only c_0 or c_n counts. So where no c_k is negative, the
polynomial is not either, and its zeros are whole faces of the box whose coefficients all vanish.
"""

from fractions import Fraction
from functools import lru_cache
from math import lcm, prod

import numpy as np
from flint import fmpq_mpoly, fmpz_mat, fmpz_poly
from numpy.typing import NDArray

from ..model.clock import Clock
from .boxes import Box, Point

_TERMS_BETWEEN_CHECKS = 10_000


@lru_cache(maxsize=256)
def _change_of_basis(degree: int, low: Fraction, high: Fraction) -> fmpz_mat:
    """Row k holds x^k in the Bernstein basis, times a positive number that is the same for every k."""
    scale = lcm(low.denominator, high.denominator)
    x, one = fmpz_poly([int(low * scale), int(high * scale)]), fmpz_poly([scale, scale])
    rows = ((x**k * one ** (degree - k)).coeffs() for k in range(degree + 1))
    return fmpz_mat([row + [0] * (degree + 1 - len(row)) for row in rows])


class Dense:
    """A polynomial as a full array of whole coefficients, up to a positive factor."""

    def __init__(self, polynomial: fmpq_mpoly, clock: Clock) -> None:
        self._clock = clock
        self.shape = tuple(max(int(degree), 0) + 1 for degree in polynomial.degrees())
        coefficients = polynomial.coeffs()
        scale = lcm(*{int(c.q) for c in coefficients})
        table = np.zeros(self.shape, dtype=object)
        for term, coefficient in enumerate(coefficients):
            if term % _TERMS_BETWEEN_CHECKS == 0:
                clock.check()
            table[polynomial.monomial(term)] = (coefficient * scale).p
        self._entries = table.ravel().tolist()

    def signs(self, box: Box) -> "Signs":
        entries, size = self._entries, prod(self.shape)
        for length, interval in zip(self.shape, box, strict=True):
            self._clock.check()
            # Each pass converts the first axis and moves it to the end.
            columns = fmpz_mat(length, size // length, entries).transpose()
            entries = (columns * _change_of_basis(length - 1, interval.low, interval.high)).entries()
        signs = np.array([(entry > 0) - (entry < 0) for entry in entries], dtype=np.int8)
        return Signs(signs.reshape(self.shape), box)


class Signs:
    """The signs of the Bernstein coefficients on one box."""

    def __init__(self, signs: NDArray[np.int8], box: Box) -> None:
        self._signs, self._box = signs, box

    @property
    def any_negative(self) -> bool:
        return bool((self._signs < 0).any())

    def zero_point(self) -> Point | None:
        """A point on a face of the box where every coefficient is 0. Open ends have no faces."""
        nonzero = self._signs != 0
        for axis, side in enumerate(self._box):
            ends = [0 if end == side.low else -1 for end in side.closed_ends][: nonzero.shape[axis]]
            nonzero = nonzero.take(ends, axis) if ends else nonzero.any(axis, keepdims=True)
        if nonzero.all():
            return None
        face = np.unravel_index(nonzero.argmin(), nonzero.shape)
        return tuple((side.closed_ends or [side.centre])[k] for k, side in zip(face, self._box, strict=True))

    def negative_corner(self) -> Point | None:
        """A corner at which the polynomial is negative. It may lie on an open end."""
        corners = self._signs[tuple(slice(None, None, max(n - 1, 1)) for n in self._signs.shape)]
        for index in np.argwhere(corners < 0)[:1]:
            return tuple(side.high if k else side.low for k, side in zip(index, self._box, strict=True))
        return None

    def changes_along(self, axis: int) -> bool:
        return bool(((self._signs < 0).any(axis) & (self._signs > 0).any(axis)).any())
