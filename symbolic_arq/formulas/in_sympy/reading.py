"""The user's sympy expressions as trees, which print in the formula's own style."""

from collections.abc import Mapping
from fractions import Fraction

import sympy

from ...errors import InputError, quoted
from ..algebra import add, extreme, mul, power, quotient
from ..tree import Call, Name, Node

_FUNCTIONS = """
    exp log floor ceiling erf erfc gamma lowergamma uppergamma besseli besselj besselk expint Ei
    sin cos tan atan sinh cosh tanh
"""
_KNOWN = {getattr(sympy, function): function for function in _FUNCTIONS.split()}


def from_sympy(expr: sympy.Expr, what: str, known: Mapping[sympy.Symbol, Node] | None = None) -> Node:
    def read(part: sympy.Expr) -> Node:
        if part.is_Symbol or part is sympy.pi:
            return (known or {}).get(part, Name(getattr(part, "name", "pi"), source=part))
        if part.is_Rational:
            return mul(int(sympy.sign(part)), quotient(abs(part.p), part.q))
        if part.is_Float:
            number = abs(Fraction(repr(float(part))))
            return mul(int(sympy.sign(part)), number.numerator if number.denominator == 1 else number)
        if part is sympy.E:
            return Call("exp", (1,))
        if part.is_Add:
            return add(*map(read, sorted(part.as_ordered_terms(), key=sympy.Expr.could_extract_minus_sign)))
        if part.is_Mul:
            if part.as_coeff_Mul()[0].is_negative:
                return mul(-1, read(-part))
            below = [factor for factor in part.args if factor.is_Pow and factor.exp.is_negative]
            scale, top = sympy.Mul(*(f for f in part.args if f not in below)).as_coeff_Mul(rational=True)
            return quotient(
                mul(scale.p, *map(read, top.as_ordered_factors())),
                mul(scale.q, *(read(1 / f) for f in below)),
            )
        if part.is_Pow:
            if part.exp.is_negative:
                return quotient(1, read(part.base**-part.exp))
            is_root = part.exp is sympy.S.Half
            return Call("sqrt", (read(part.base),)) if is_root else power(read(part.base), read(part.exp))
        if part.func in (sympy.Min, sympy.Max):
            return extreme(part.func.__name__.lower(), *map(read, part.args))
        if part.func in _KNOWN:
            return Call(_KNOWN[part.func], tuple(map(read, part.args)))
        raise InputError(
            f"{what} holds {quoted(part)}, which a formula cannot show. Use sums, products, powers, Min, Max "
            f"and {', '.join(_KNOWN.values())}."
        )

    try:
        return read(expr)
    except RecursionError:
        raise InputError(f"{what} is nested too deeply. Simplify it.") from None
