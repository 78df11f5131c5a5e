"""Leading terms c·ε^d as a number type: a recurrence run on them gives its own asymptote."""

from dataclasses import dataclass
from fractions import Fraction

from .geometric import Number


@dataclass(frozen=True)
class Leading:
    """Coefficients are never negative, so leading terms cannot cancel. Zero has no order."""

    order: Fraction | int | None
    coefficient: Number = 0

    def __add__(self, other: "Leading") -> "Leading":
        if self.order is None or other.order is None:
            return other if self.order is None else self
        if self.order == other.order:
            return Leading(self.order, self.coefficient + other.coefficient)
        return self if self.order < other.order else other

    def __mul__(self, other: "Leading | int") -> "Leading":
        if isinstance(other, int):
            other = Leading(0, other) if other else ZERO
        if self.order is None or other.order is None:
            return ZERO
        return Leading(self.order + other.order, self.coefficient * other.coefficient)


ZERO = Leading(None)
