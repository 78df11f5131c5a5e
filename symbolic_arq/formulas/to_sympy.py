"""Trees as plain sympy expressions. Symbols carry no assumptions, so `Symbol("P_1")` matches."""

from collections.abc import Mapping
from functools import cache

import sympy

from . import sums
from .derivation import Derivation
from .tree import Add, Call, Case, Mul, Name, Node, Pow, Quotient, Shown, Sum
from .where import Where

# Dummies, so that a sum does not capture a symbol of the same name that a user puts in.
_INDICES = ("i", "k", "r")
_FUNCTIONS = {"min": sympy.Min, "max": sympy.Max, "exp": sympy.exp, "delta": sympy.KroneckerDelta}


def to_sympy(root: Node, known: Mapping[Name, sympy.Expr] | None = None) -> sympy.Expr:
    """Names in `known` are replaced by their expressions."""
    replacements = known or {}

    @cache
    def convert(node: Node) -> sympy.Expr:
        match node:
            case int():
                return sympy.Integer(node)
            case Name(family) if family in _INDICES:
                return sympy.Dummy(str(node), dummy_index=0)
            case Name():
                return replacements[node] if node in replacements else sympy.Symbol(str(node))
            case Add(terms):
                return sympy.Add(*map(convert, terms))
            case Mul(factors):
                return sympy.Mul(*map(convert, factors))
            case Pow(base, exponent):
                return sympy.Pow(convert(base), convert(exponent))
            case Quotient(top, bottom):
                return convert(top) / _never_zero(convert(bottom))
            case Sum(index, low, high, body):
                return sums.Sum(convert(body), (convert(index), convert(low), convert(high)))
            case Call(function, arguments):
                # Min and Max would compare every pair of their arguments.
                options = {"evaluate": False} if function in ("min", "max") else {}
                return _FUNCTIONS[function](*map(convert, arguments), **options)
            case Case(left, right, value, otherwise):
                equal = sympy.Eq(convert(left), convert(right), evaluate=False)
                return sympy.Piecewise((convert(otherwise), equal), (convert(value), True))
            case Shown(_, meaning):
                return convert(meaning)

    return convert(root)


def _never_zero(divisor: sympy.Expr) -> sympy.Expr:
    """Lambdified code computes every branch of a Piecewise, even one that would divide by zero."""
    if divisor.is_Number:
        return divisor
    return divisor + sympy.Piecewise((1, sympy.Eq(divisor, 0, evaluate=False)), (0, True))


def as_printed(derivation: Derivation) -> tuple[sympy.Expr, dict[sympy.Symbol, sympy.Expr]]:
    """The formula in its named symbols, and their definitions."""
    definitions = {to_sympy(symbol): to_sympy(body) for symbol, body in derivation.definitions.items()}
    return to_sympy(derivation.body), definitions


def written_out(derivation: Derivation) -> sympy.Expr:
    """The formula with every definition put in."""
    if derivation.transfer is not None:
        body, definitions = as_printed(derivation)
        return Where(body, *definitions.items())
    known: dict[Name, sympy.Expr] = {}
    for symbol, definition in derivation.definitions.items():
        known[symbol] = to_sympy(definition, known)
    return to_sympy(derivation.body, known)
