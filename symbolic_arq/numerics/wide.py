"""Arrays of non-negative floats with an exponent of their own, so that they never underflow."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
from flint import arb
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

# Lower than that of any other value, so that 0 never sets the scale of a sum.
_EXPONENT_OF_ZERO = -1e300
# ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10


def _scaled(values: Floats, exponent: Floats) -> Floats:
    return np.ldexp(values, np.maximum(exponent, -1100).astype(np.intc))


@dataclass(frozen=True, eq=False)
class Wide:
    """mantissa × 2^exponent, element by element. The exponent is a whole number, held in a float."""

    mantissa: Floats
    exponent: Floats

    @staticmethod
    def of(values: ArrayLike, exponent: ArrayLike = 0.0) -> "Wide":
        mantissa, shift = np.frexp(values)
        return Wide(mantissa, np.where(mantissa == 0, _EXPONENT_OF_ZERO, np.add(exponent, shift)))

    @staticmethod
    def exp(power: Floats) -> "Wide":
        exponent = np.rint(power / _LN2_HIGH - power * (_LN2_LOW / _LN2_HIGH**2))
        # Past 2^53 the exponent holds every digit that `power` has, and the rest is noise.
        rest = np.clip(power - exponent * _LN2_HIGH - exponent * _LN2_LOW, -1, 1)
        return Wide.of(np.exp(rest), exponent)

    @staticmethod
    def from_ball(value: arb) -> "Wide":
        return Wide.of(*split_ball(value))

    @staticmethod
    def from_balls(balls: ArrayLike) -> "Wide":
        """The midpoints of nested lists of balls."""
        return Wide.of(*np.vectorize(split_ball, otypes=[float, float])(balls))

    def __add__(self, other: "Wide") -> "Wide":
        return self._combined(other, np.add)

    def __sub__(self, other: "Wide") -> "Wide":
        """The difference, or 0 where rounding has made it negative."""
        return self._combined(other, np.subtract)

    def _combined(self, other: "Wide", operation: np.ufunc) -> "Wide":
        top = np.maximum(self.exponent, other.exponent)
        terms = (_scaled(term.mantissa, term.exponent - top) for term in (self, other))
        return Wide.of(np.maximum(operation(*terms), 0), top)

    def __mul__(self, other: "Wide | float | Floats") -> "Wide":
        if isinstance(other, Wide):
            return Wide.of(self.mantissa * other.mantissa, self.exponent + other.exponent)
        return Wide.of(self.mantissa * other, self.exponent)

    def __getitem__(self, index: int | slice | tuple[slice, int] | Mask | NDArray[np.intp]) -> "Wide":
        """A single value stands for every element."""
        return Wide(self.mantissa[index], self.exponent[index]) if self.mantissa.ndim else self

    def __setitem__(self, index: Mask | NDArray[np.intp], values: "Wide") -> None:
        self.mantissa[index], self.exponent[index] = values.mantissa, values.exponent

    def where(self, keep: Mask, other: "Wide") -> "Wide":
        return Wide(
            np.where(keep, self.mantissa, other.mantissa), np.where(keep, self.exponent, other.exponent)
        )

    def sum(self) -> "Wide":
        """Along the first axis."""
        top = self.exponent.max(axis=0)
        return Wide.of(_scaled(self.mantissa, self.exponent - top).sum(axis=0), top)

    def floats(self) -> Floats:
        return _scaled(self.mantissa, self.exponent)

    def log10(self) -> Floats:
        return np.log10(self.mantissa) + self.exponent * np.log10(2)


def split_ball(value: arb) -> tuple[float, float]:
    """The mantissa and the exponent of a ball's midpoint."""
    digits, exponent = map(int, value.mid().man_exp())
    length = digits.bit_length()
    return digits / 2**length, float(max(exponent + length, _EXPONENT_OF_ZERO))


class Tails(NamedTuple):
    """The chance of an event and its complement, each with a small relative error of its own."""

    lower: Wide
    upper: Wide

    @staticmethod
    def from_one(tail: Wide, is_lower: Mask) -> "Tails":
        """`tail` is the one that is not close to 1."""
        other = Wide.of(1 - tail.floats())
        if is_lower.all():
            return Tails(tail, other)
        return Tails(tail.where(is_lower, other), other.where(is_lower, tail))
