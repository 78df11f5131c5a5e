"""The outage of a fading channel as a sympy function.

sympy's `marcumq` has no numerical value, and 1 − Q, like its `lowergamma`, cancels at high SNR.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import mpmath
import sympy

from ...numerics.balls import accurate, ball
from ...numerics.marcum import marcum_tails
from .polynomial import PrintedAs

# The outage can be 10⁹ times as sensitive as its arguments.
_GUARD_BITS = 64


class GainCdf(PrintedAs, sympy.Function):
    """GainCdf(M, x, y) = 1 − Q_M(√(2x), √(2y)), which at x = 0 is γ(M, y)/Γ(M)."""

    is_commutative = True

    @classmethod
    def eval(cls, order: sympy.Expr, x: sympy.Expr, y: sympy.Expr) -> sympy.Expr | None:
        if y.is_infinite:
            return sympy.S.One
        return sympy.S.Zero if y.is_zero else None

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        numbers = [x if x.is_Rational else x._evalf(precision + _GUARD_BITS) for x in self.args]
        if not all(x.is_Number and x.is_nonnegative for x in numbers):
            return None
        order, x, y = (Fraction(number.p, number.q) for number in map(sympy.Rational, numbers))
        outage, _ = accurate(lambda bits: marcum_tails(order, ball(x), ball(y), bits), precision + 8)
        mantissa, exponent = map(int, outage.mid().man_exp())
        return sympy.Float._new(mpmath.libmp.from_man_exp(mantissa, exponent), precision, zero=False)

    @staticmethod
    def _imp_(*args: Any) -> Any:
        """What `lambdify` calls."""
        if any(hasattr(x, "_mpf_") for x in args):
            return GainCdf(*args)._to_mpmath(mpmath.mp.prec)
        import numpy as np

        return np.vectorize(lambda *numbers: float(GainCdf(*numbers)), otypes=[float])(*args)[()]

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        order, x, y = self.args
        if argindex != 3:
            return super().fdiff(argindex)
        if x.is_zero:
            return y ** (order - 1) * sympy.exp(-y) / sympy.gamma(order)
        bessel = sympy.besseli(order - 1, 2 * sympy.sqrt(x * y))
        return (y / x) ** ((order - 1) / 2) * sympy.exp(-x - y) * bessel

    def _series_term(self, k: int) -> sympy.Expr:
        order, x, y = self.args
        laguerre = (-1) ** k * sympy.assoc_laguerre(k, order - 1, x)
        return sympy.exp(-x) * laguerre * y ** (order + k) / sympy.gamma(order + k + 1)

    def _eval_as_leading_term(self, z: sympy.Symbol, logx: sympy.Expr | None, cdir: int) -> sympy.Expr:
        if self.args[2].leadterm(z)[1].is_positive:
            return self._series_term(0).as_leading_term(z, logx=logx, cdir=cdir)
        return self.func(*(x.limit(z, 0) for x in self.args))

    def _eval_nseries(self, z: sympy.Symbol, n: int, logx: sympy.Expr | None, cdir: int = 0) -> sympy.Expr:
        """At high SNR, where y → 0."""
        slope = self.args[2].leadterm(z)[1]
        if not slope.is_positive:
            return super()._eval_nseries(z, n, logx, cdir)
        count = max(int(sympy.ceiling(n / slope - self.args[0])), 0)
        terms = sympy.Add(*map(self._series_term, range(count)))
        return terms._eval_nseries(z, n, logx, cdir) + sympy.Order(z**n, z)

    def plain(self) -> sympy.Expr:
        order, x, y = self.args
        return 1 - sympy.marcumq(order, sympy.sqrt(2 * x), sympy.sqrt(2 * y))

    def _eval_rewrite(self, rule: object, args: Sequence[sympy.Expr], **hints: object) -> sympy.Expr | None:
        return self.plain() if rule is sympy.marcumq else None
