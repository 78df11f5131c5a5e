"""An mpmath number that prints its own proven digits, whatever the global precision is."""

import math
from decimal import Decimal
from typing import Any

import mpmath
from flint import arb
from mpmath.libmp import from_man_exp, to_str

from ..model.balls import precision


class Real(mpmath.mpf):
    """An `mpmath.mpf` that holds guard digits and prints the digits that were asked for.

    Arithmetic on it is ordinary mpmath arithmetic, at mpmath's own precision.
    """

    _text: str
    _held_digits: int

    def __str__(self) -> str:
        return self._text

    def __repr__(self) -> str:
        return f"mpf('{self._text}')"

    def __format__(self, spec: str) -> str:
        if not spec or not spec[-1].isalpha():
            return format(self._text, spec)
        return format(Decimal(to_str(self._mpf_, self._held_digits)), spec)

    def __reduce__(self) -> tuple[Any, ...]:
        return _build, (*map(int, self.man_exp), self._text, self._held_digits)


def _build(mantissa: int, exponent: int, text: str, held_digits: int) -> Real:
    number = object.__new__(Real)
    number._mpf_ = from_man_exp(mantissa, exponent)
    number._text, number._held_digits = text, held_digits
    return number


def real(point: arb, text: str) -> Real:
    """The midpoint of a non-negative ball, printed as `text`."""
    mantissa, exponent = map(int, point.mid().man_exp())
    return _build(mantissa, exponent, text, len(text) + 12)


def point(number: Real) -> arb:
    """The value that a Real holds, as a ball of radius 0."""
    return arb(tuple(map(int, number.man_exp)))


def log10(number: Real) -> float:
    """A float holds the logarithm of a value that is far too small for a float itself."""
    with precision(64):
        return float(point(number).log() / arb.const_log10()) if number else -math.inf
