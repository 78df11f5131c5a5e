"""Whether a polynomial is positive on a box, by its exact Bernstein coefficients.

On [l, h], a polynomial of degree n is Σ c_k (x − l)^k (h − x)^(n − k). Each product is positive
inside the interval, and at an end only c_0 or c_n counts. So where no c_k is negative, the
polynomial is not either, and its zeros are whole faces of the box whose coefficients all vanish.
"""

from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from functools import cache, lru_cache
from itertools import count, islice
from math import lcm, prod
from typing import NamedTuple

import numpy as np
from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mat, fmpz_poly
from numpy.typing import NDArray

from ..model.clock import Clock
from ..numerics.numbers import from_fmpq, to_fmpq
from .ranges import Box, Point, inside, simple_points, simplest_between
from .verdicts import HOLDS, REFUTED, UNDECIDED

_TERMS_BETWEEN_CHECKS = 10_000

BOXES = 200_000
_FACTORED_TERMS = 5_000
_STEPS_INWARD = 12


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


class Decision(NamedTuple):
    verdict: str
    point: Point | None = None


@cache
def variables(number: int) -> tuple[fmpq_mpoly, ...]:
    return tuple(fmpq_mpoly_ctx.get(("x", number), "lex").gens())


def value_at(polynomial: fmpq_mpoly, point: Point) -> Fraction:
    return from_fmpq(polynomial(*map(to_fmpq, point)))


def nonzero_point(polynomial: fmpq_mpoly, box: Box) -> Point | None:
    """A simple point of the box where the polynomial is not 0, or None if it is 0 all over the box."""
    for axis, interval in enumerate(box):
        if interval.low == interval.high:
            polynomial = polynomial.subs({axis: to_fmpq(interval.low)})
    if polynomial == 0:
        return None
    point = []
    for axis, interval in enumerate(box):
        values, more = list(interval.simple_values), (interval.at(Fraction(1, k)) for k in count(2))
        # Only finitely many values of one variable can make the polynomial vanish.
        while (rest := polynomial.subs({axis: to_fmpq(x := values.pop(0) if values else next(more))})) == 0:
            pass
        polynomial = rest
        point.append(x)
    return tuple(point)


def _without_squares(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    """A square cannot make a polynomial negative, but its zeros would stall the subdivision."""
    if len(polynomial) > _FACTORED_TERMS:
        return polynomial
    constant, factors = polynomial.factor_squarefree()
    rest = polynomial.context().constant(constant)
    for factor, multiplicity in factors:
        rest *= factor ** (multiplicity % 2)
    return rest


def _towards(corner: Point, cell: Box) -> Iterator[Point]:
    """The corner, then ever nearer points inside the cell: a strict sign reaches them by continuity."""
    yield corner
    for step in range(_STEPS_INWARD):
        share = Fraction(1, 10 ** (2**step))
        yield tuple(
            side.at(share if x == side.low else 1 - share) for x, side in zip(corner, cell, strict=True)
        )


class Prover:
    """Decides `polynomial` > 0 (if `strict`) or ≥ 0 on a box. `cases` counts points and boxes."""

    def __init__(
        self, polynomial: fmpq_mpoly, box: Box, strict: bool, clock: Clock, boxes: int | None = None
    ) -> None:
        self.polynomial, self.box, self.strict, self.clock = polynomial, box, strict, clock
        self.cases, self._boxes = 0, boxes or BOXES

    def decide(self) -> Decision:
        points = simple_points(self.box)
        if (point := self._first_failure(islice(points, 1))) is not None:
            return Decision(REFUTED, point)
        if self.certifies():
            return Decision(HOLDS)
        if (point := self._first_failure(points)) is not None:
            return Decision(REFUTED, point)
        reduced = self.polynomial if self.strict else _without_squares(self.polynomial)
        return self._subdivide(Dense(reduced, self.clock))

    def certifies(self) -> bool:
        """Whether the coefficients on the whole box prove it, with no subdivision."""
        self.cases += 1
        signs = Dense(self.polynomial, self.clock).signs(self.box)
        return not signs.any_negative and not (self.strict and signs.zero_point() is not None)

    def _first_failure(self, points: Iterator[Point]) -> Point | None:
        """Every witness comes from here, so it is checked on the polynomial and the box as given."""
        for point in points:
            self.clock.check()
            self.cases += 1
            if inside(point, self.box):
                value = value_at(self.polynomial, point)
                if value < 0 or (self.strict and value == 0):
                    return point
        return None

    def _simplified(self, point: Point) -> Point:
        def nearby() -> Iterator[Point]:
            for share in (Fraction(1, 10**k) for k in range(1, 7)):
                rough = [simplest_between(x - abs(x) * share, x + abs(x) * share) for x in point]
                # 1/909 is no easier to check than 1/1000.
                yield tuple(
                    y if 2 * y.denominator < x.denominator else x for x, y in zip(point, rough, strict=True)
                )

        return self._first_failure(nearby()) or point

    def _subdivide(self, dense: Dense) -> Decision:
        cells, examined = deque([(self.box, 0)]), 0
        while cells and examined < self._boxes:
            cell, turn = cells.popleft()
            examined, self.cases = examined + 1, self.cases + 1
            signs = dense.signs(cell)
            if self.strict and (zero := signs.zero_point()) is not None:
                return Decision(REFUTED, self._first_failure(iter([zero])))
            if not signs.any_negative:
                continue
            corner = signs.negative_corner()
            if corner is not None and (point := self._first_failure(_towards(corner, cell))) is not None:
                return Decision(REFUTED, self._simplified(point))
            # Cut the axes in turn, passing over those along which no sign changes.
            axes = [(turn + step) % len(cell) for step in range(len(cell))]
            wide = [axis for axis in axes if cell[axis].low < cell[axis].high]
            axis = next(filter(signs.changes_along, wide), wide[0] if wide else None)
            if axis is not None:  # else the cell is one point, and it was just tried
                for half in cell[axis].halves():
                    cells.append(((*cell[:axis], half, *cell[axis + 1 :]), axis + 1))
        return Decision(UNDECIDED if cells else HOLDS)
