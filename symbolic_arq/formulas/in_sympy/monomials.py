"""Every sum of the formulas for independent attempts, as one sympy function of P and q.

sympy's own `Sum` will not do. Its `evalf` stops at the first small term, its `doit` divides by P and by
differences of P, and `cse` moves its index out of its reach.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import Any

import sympy

from ..monomials import monomial_count, monomial_sum, tightened
from .polynomial import Polynomial, PrintedAs

# What is cheap to write term by term: a sum of one degree, which has a short form too, and any other.
_FEW_TERMS, _MANY_TERMS, _HIGHEST_DEGREE = 40, 5000, 500
# The short form grows as log(degree) to the power of the number of bases.
_FEW_BASES = 4


def _term_by_term(bounds: Sequence[int], x: Sequence[sympy.Expr]) -> sympy.Expr:
    @cache
    def rest(j: int, before: int) -> sympy.Expr:
        if j == len(x) - 1:
            return x[j] ** (bounds[j] - before)
        return sympy.Add(*[x[j] ** (t - before) * rest(j + 1, t) for t in range(before, bounds[j] + 1)])

    return rest(0, 0)


def _quotient(degree: sympy.Expr, x: Sequence[sympy.Expr]) -> sympy.Expr:
    """The closed form, a divided difference of t^(degree + len(x) − 1), which has a value at any degree."""
    cases = [
        (
            (_quotient(degree + 1, [*x[:k], *x[k + 1 :]]) - _quotient(degree + 1, x[1:])) / gap,
            sympy.Ne(gap, 0),
        )
        for k, gap in enumerate(x[0] - other for other in x)
        if not gap.is_zero
    ]
    count = sympy.prod((degree + k) / k for k in range(1, len(x)))
    return sympy.Piecewise(*cases, (count * x[0] ** degree, True))


class MonomialSum(PrintedAs, Polynomial):
    """MonomialSum(c_1, x_1, …, c_m, x_m) sums x_1^e_1 ⋯ x_m^e_m over e_1 + … + e_j ≤ c_j, with = at j = m.

    It turns into a plain polynomial when the bounds become numbers, unless that would be very long.
    """

    @classmethod
    def eval(cls, *args: sympy.Expr) -> sympy.Expr | None:
        bounds, x = args[::2], args[1::2]
        if not all(bound.is_Rational or bound.is_Float for bound in bounds):
            return None
        if any((bound % 1).is_positive for bound in bounds):
            return _quotient(bounds[0], x) if len(set(bounds)) == 1 else None
        tight = tightened(bounds)
        one_degree = tight[0] == tight[-1]
        if tight[0] < 0 or all(base.is_Number for base in x):
            return sympy.S(monomial_sum(tight, x))
        most = _FEW_TERMS if one_degree else _MANY_TERMS
        if tight[-1] <= _HIGHEST_DEGREE and monomial_count(tight) <= most:
            return _term_by_term(tight, x)
        return monomial_sum(tight, x) if one_degree and len(x) <= _FEW_BASES else None

    @staticmethod
    def _imp_(*args: Any) -> Any:
        """What `lambdify` calls, with numbers of any type or with arrays."""
        bounds, x = args[::2], args[1::2]
        if any(getattr(bound, "ndim", 0) for bound in bounds):
            import numpy as np

            return np.vectorize(MonomialSum._imp_, otypes=[float])(*args)
        if any(bound % 1 for bound in bounds):
            return _between_whole_bounds(args)
        return monomial_sum(tightened(bounds), x)

    @property
    def has_one_degree(self) -> bool:
        return len(set(self.args[::2])) == 1

    def written_out(self) -> sympy.Expr | None:
        bounds, x = self.args[::2], self.args[1::2]
        if all(bound.is_Integer for bound in bounds):
            return monomial_sum(tightened(bounds), sympy.sring(x)[1]).as_expr()
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        """A base appears twice, and the degree falls by one."""
        bounds, x, j = list(self.args[::2]), list(self.args[1::2]), argindex // 2 - 1
        bounds = [bound - 1 if k >= j or bound == bounds[j] else bound for k, bound in enumerate(bounds)]
        pairs = list(zip(bounds, x, strict=True))
        return MonomialSum(*(item for pair in [*pairs[: j + 1], *pairs[j:]] for item in pair))

    def _eval_derivative(self, variable: sympy.Symbol) -> sympy.Expr | None:
        if not any(bound.has(variable) for bound in self.args[::2]):
            return super()._eval_derivative(variable)
        return self.rewrite(sympy.Piecewise, deep=False).diff(variable) if self.has_one_degree else None

    def ranges(self, indices: Sequence[sympy.Symbol]) -> Iterator[tuple[sympy.Expr, ...]]:
        """Each base, its exponent, and the upper limit of its index: the degree that is left after it."""
        left, before = sympy.S.Zero, sympy.S.Zero
        for bound, base, index in zip(self.args[::2], self.args[1::2], [*indices, 0], strict=True):
            most = left if bound == before else left + bound - before
            # To sympy, a sum from 0 to −2 is not empty.
            may_reverse = most.as_coeff_Add()[0] < -1
            yield base, most - index, sympy.Max(most, -1, evaluate=False) if may_reverse else most
            left, before = index, bound

    def plain(self) -> sympy.Expr:
        indices = [sympy.Dummy(f"r_{j}") for j in range(1, len(self.args) // 2)]
        *outer, (base, exponent, _) = self.ranges(indices)
        total = base**exponent
        for index, (base, exponent, most) in zip(indices[::-1], outer[::-1], strict=True):
            total = sympy.Sum(base**exponent * total, (index, 0, most))
        return total

    def _eval_rewrite(self, rule: Any, args: Sequence[sympy.Expr], **hints: Any) -> sympy.Expr | None:
        if rule is sympy.Piecewise and self.has_one_degree:
            return _quotient(args[0], args[1::2])
        return self.func(*args, evaluate=False).plain() if rule is sympy.Sum else None


class ClosedSum(MonomialSum):
    """A sum of one degree that prints as its closed form. That cancels near equal bases, so it only prints."""

    def plain(self) -> sympy.Expr:
        def apart(degree: sympy.Expr, x: Sequence[sympy.Expr]) -> sympy.Expr:
            if len(x) == 1:
                return x[0] ** degree
            return (apart(degree + 1, x[:-1]) - apart(degree + 1, x[1:])) / (x[0] - x[-1])

        degree, x = self.args[0], self.args[1::2]
        if len(x) == 2:
            return _quotient(degree, x)
        distinct = sympy.And(*(sympy.Ne(a, b) for a, b in combinations(x, 2)))
        return sympy.Piecewise((apart(degree, x), distinct), (super().plain(), True))


def _between_whole_bounds(args: Sequence[Any]) -> Any:
    import numpy as np

    def one(*numbers: float) -> float:
        return float(MonomialSum(*map(sympy.Rational, numbers)))

    return np.vectorize(one, otypes=[float])(*map(np.float64, args))[()]
