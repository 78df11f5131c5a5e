"""The closed form of a sum of every monomial of one degree."""

from collections.abc import Sequence
from itertools import combinations

import sympy


def closed_form(degree: sympy.Expr, x: Sequence[sympy.Expr]) -> sympy.Expr:
    """A divided difference of t^(degree + len(x) − 1), which has a value at any degree."""
    cases = [
        (
            (closed_form(degree + 1, [*x[:k], *x[k + 1 :]]) - closed_form(degree + 1, x[1:])) / gap,
            sympy.Ne(gap, 0),
        )
        for k, gap in enumerate(x[0] - other for other in x)
        if not gap.is_zero
    ]
    count = sympy.prod((degree + k) / k for k in range(1, len(x)))
    return sympy.Piecewise(*cases, (count * x[0] ** degree, True))


def keeps_digits(x: Sequence[sympy.Expr]) -> bool:
    """Whether the bases are numbers at which the closed form loses four digits at most, in floats."""
    return (
        len(x) <= 3
        and all(base.is_Number for base in x)
        and all(100 * abs(a - b) > abs(a + b) or (a == b and not a.is_zero) for a, b in combinations(x, 2))
    )
