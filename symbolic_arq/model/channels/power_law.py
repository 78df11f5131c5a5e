"""The power of the SNR at which the user's expression falls."""

from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

from flint import arb, fmpq

from ...numerics.balls import ball, precision
from ...numerics.expressions import Unsupported, value_of
from ...numerics.numbers import to_fraction
from .base import linear_snr
from .outage_functions import Expression

if TYPE_CHECKING:
    import sympy

# Sympy's answer must agree with the expression itself this far out, to this many bits.
_CHECKED_AT_DB, _AGREEMENT_BITS = Fraction(3000), 20


def _at_high_snr(source: Expression) -> "sympy.Expr":
    """The expression without what sympy cannot expand. A wrong step here fails the caller's check."""
    import sympy

    far = dict.fromkeys(source.expr.free_symbols, _CHECKED_AT_DB.numerator if source.in_db else 10**300)

    def piece(node: sympy.Expr) -> sympy.Expr:
        if isinstance(node, sympy.Piecewise):
            return next((value for value, test in node.args if test.subs(far) == sympy.true), node)
        return (min if isinstance(node, sympy.Min) else max)(node.args, key=lambda x: x.evalf(subs=far))

    def series(s: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
        return sum((-1) ** k * z ** (s + k) / (sympy.factorial(k) * (s + k)) for k in range(4))

    branches = sympy.Piecewise | sympy.Min | sympy.Max
    return source.expr.replace(lambda x: isinstance(x, branches), piece).replace(sympy.lowergamma, series)


@lru_cache(maxsize=64)
def power_law(source: Expression) -> tuple[Fraction, "sympy.Expr"] | None:
    """(d, c) with P ~ c α^(−d), or None if no such law is found."""
    import sympy

    if source.unsupported:
        return None
    small = sympy.Dummy("epsilon", positive=True)
    exact = {x: sympy.Rational(to_fraction(x, "A number")) for x in source.expr.atoms(sympy.Float)}
    try:
        expr = Expression(_at_high_snr(source).xreplace(exact), source.in_db).at(1 / small)
        factor, power = expr.leadterm(small, cdir=1)
    except Exception:  # sympy gives up with many kinds of error
        return None
    if factor.free_symbols or not power.is_Rational or power < 0:
        return None
    order = Fraction(int(power.p), int(power.q))
    try:
        with precision(256 + int(min(order, Fraction(100)) * _CHECKED_AT_DB) // 3):
            law = arb(value_of(factor, fmpq(1))) / linear_snr(_CHECKED_AT_DB * order)
            error = abs(source.tails(_CHECKED_AT_DB, 1)[0] / law - 1)
            return (order, factor) if error < ball(Fraction(1, 2**_AGREEMENT_BITS)) else None
    except Unsupported:
        return None
