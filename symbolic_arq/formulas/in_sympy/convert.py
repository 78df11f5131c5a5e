"""Trees as sympy expressions, and the user's sympy expressions as trees.

Our symbols carry no assumptions, so `Symbol("P_1")` matches.
"""

from collections.abc import Callable, Mapping
from fractions import Fraction

import sympy

from ...errors import InputError, quoted
from ..statement import Statement
from ..tree import (
    Add,
    Apply,
    Call,
    Case,
    Explained,
    Function,
    Monomials,
    Mul,
    Name,
    Node,
    Over,
    Pow,
    Quotient,
    Sum,
    add,
    extreme,
    mul,
    names_in,
    number_of,
    power,
    quotient,
    unrolled,
)
from . import sums
from .matrices import MatrixCorner
from .monomials import ClosedSum, MonomialSum
from .outage import GainCdf
from .polynomial import DUMMY_INDEX

_MOST_UNROLLED = 1000
_FUNCTIONS = {"min": sympy.Min, "max": sympy.Max, "gain_cdf": GainCdf}


class Converter:
    """Names in `known` are replaced by their expressions.

    With `indexed`, P_j is `P[j]`. With `guarded`, a law that the user puts in is never asked for f(0).
    """

    def __init__(self, *, indexed: bool = False, guarded: bool = False) -> None:
        self.known: dict[Name, sympy.Expr] = {}
        self.indexed, self.guarded = indexed, guarded
        # By identity, since a tree's hash visits all of it. The node is kept so that its id is too.
        self._done: dict[int, tuple[object, sympy.Expr]] = {}

    def __call__(self, node: Node | Monomials) -> sympy.Expr:
        if id(node) not in self._done:
            self._done[id(node)] = node, self._convert(node)
        return self._done[id(node)][1]

    def symbol(self, symbol: Name) -> sympy.Expr:
        if isinstance(symbol.source, sympy.Basic):
            return symbol.source
        if self.indexed and symbol.index:
            base = sympy.IndexedBase(str(Name(symbol.family, (), symbol.kind)))
            return base[tuple(self(number_of(hop)) for hop in symbol.index)]
        if symbol.is_bound and not self.indexed:
            return sympy.Dummy(str(symbol), dummy_index=DUMMY_INDEX)
        return sympy.Symbol(str(symbol))

    def function(self, symbol: Name, argument: sympy.Expr) -> sympy.Expr:
        if self.indexed:
            return sympy.Function(symbol.family)(self(number_of(symbol.index[0])), argument)
        if symbol in self.known:
            return self.known[symbol](argument)
        law = sympy.Function(str(symbol))
        return _from_one(law, argument) if self.guarded else law(argument)

    def _convert(self, node: Node | Monomials) -> sympy.Expr:
        match node:
            case int() | Fraction():
                return sympy.Rational(node.numerator, node.denominator)
            case Name():
                return self.known[node] if node in self.known else self.symbol(node)
            case Add(terms):
                return sympy.Add(*map(self, terms))
            case Mul(factors):
                return sympy.Mul(*map(self, factors))
            case Pow(base, exponent):
                return sympy.Pow(self(base), self(exponent))
            case Quotient(top, bottom):
                return self(top) / self(bottom)
            case Explained(meaning=Monomials(bounds, bases, factor)):
                pairs = zip(map(self, bounds), map(self, bases), strict=True)
                total = ClosedSum if isinstance(node, Case) else MonomialSum
                return self(factor) * total(*(item for pair in pairs for item in pair))
            case Explained(meaning=meaning) if meaning is not None:
                return self(meaning)
            case Sum(index, low, high, body):
                if (short := unrolled(node, _MOST_UNROLLED)) is not node:
                    return self(short)
                return sums.Sum(self(body), map(self, (index, low, high)))
            case Over(operator, index, low, high, body):
                over = sympy.Product if operator == "prod" else sympy.Function("min_over")
                return over(self(body), sympy.Tuple(*map(self, (index, low, high))))
            case Call("min" | "max" as function, arguments):
                # Evaluated, they would compare every pair of their arguments.
                return _FUNCTIONS[function](*map(self, arguments), evaluate=False)
            case Call(function, arguments):
                return (_FUNCTIONS.get(function) or getattr(sympy, function))(*map(self, arguments))
            case Apply(function, argument):
                return self.function(function, self(argument))
            case Function(parameter, body):
                return self(body) if self.indexed else _law(self(parameter), self(body))
        raise TypeError(f"{node} needs a meaning.")


def _law(n: sympy.Symbol, body: sympy.Expr) -> sympy.Lambda:
    is_power = body.is_Pow and body.exp == n
    return sympy.Lambda(n, body if is_power else _from_one(sympy.Lambda(n, body), n))


def _from_one(law: Callable[[sympy.Expr], sympy.Expr], n: sympy.Expr) -> sympy.Expr:
    """f(n), which is 1 at n = 0 whatever the law gives there.

    A `Piecewise` would not do: sympy moves its conditions out of a sum, index and all.
    """
    if n.is_Integer:
        return law(n)
    none = sympy.S.Zero**n  # 1 at n = 0, and 0 after
    return none + (1 - none) * law(n + none)


def to_sympy(root: Node) -> sympy.Expr:
    return Converter()(root)


def as_printed(statement: Statement) -> tuple[sympy.Expr, dict[sympy.Basic, sympy.Expr]]:
    """The formula in its named symbols, and their definitions."""
    convert = Converter(indexed=statement.starts is not None)

    def key(symbol: Name, body: Node) -> sympy.Basic:
        if not isinstance(body, Function):
            return convert(symbol)
        applied = convert.function(symbol, convert(body.parameter))
        return applied if convert.indexed else applied.func

    names = set(names_in((statement.body, *statement.definitions.values())))
    ours = {
        str(symbol)
        for symbol in (names if convert.indexed else statement.definitions)
        if symbol.source is None
    }
    for symbol in names:
        if symbol.source is not None and str(symbol) in ours:
            raise InputError(f"The formula has a {symbol} of its own. Give your symbol another name.")
    definitions = {key(symbol, body): convert(body) for symbol, body in statement.definitions.items()}
    return convert(statement.body), definitions


def written_out(statement: Statement) -> sympy.Expr:
    """The formula with every definition put in."""
    root, convert = (statement.compact or statement.build)(), Converter(guarded=True)
    entries = tuple(x for rows in root for row in rows for x in row) if isinstance(root, list) else (root,)
    for symbol, definition in statement.needed_by(entries).items():
        convert.known[symbol] = convert(definition)
    if isinstance(root, list):
        return MatrixCorner.of([[list(map(convert, row)) for row in rows] for rows in root])
    return convert(root)


_SHOWN = """
    exp log floor ceiling erf erfc gamma lowergamma uppergamma besseli besselj besselk expint Ei
    sin cos tan atan sinh cosh tanh
"""
_KNOWN = {getattr(sympy, function): function for function in _SHOWN.split()}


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
