"""A sympy expression with local definitions, which keeps a long recurrence linear in size.

Written as one nested expression, a continuant has Fibonacci many leaves, and every sympy
operation would visit them all.
"""

from functools import lru_cache
from typing import Any

import sympy


@lru_cache(maxsize=2**15)
def _symbols(expr: sympy.Basic) -> frozenset[sympy.Symbol]:
    return frozenset(expr.free_symbols)


class Where(sympy.Expr):
    """Where(body, (symbol, definition), ...). A definition may use the symbols before it."""

    is_commutative = True

    def __new__(cls, body: Any, *definitions: Any) -> "Where":
        pairs = (pair if isinstance(pair, sympy.Tuple) else sympy.Tuple(*pair) for pair in definitions)
        return sympy.Expr.__new__(cls, sympy.S(body), *pairs)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set().union(*map(_symbols, self.args)) - {symbol for symbol, _ in self.args[1:]}

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> "Where":
        needed = _symbols(old)
        return Where(*(part._subs(old, new) if needed <= _symbols(part) else part for part in self.args))

    def doit(self, **hints: Any) -> sympy.Expr:
        """Evaluate each definition, and put in those that have become numbers."""
        numbers: dict[sympy.Symbol, sympy.Expr] = {}
        kept = []
        for symbol, definition in self.args[1:]:
            value = definition.xreplace(numbers).doit(**hints)
            if value.free_symbols:
                kept.append((symbol, value))
            else:
                numbers[symbol] = value
        body = self.args[0].xreplace(numbers).doit(**hints)
        return Where(body, *kept) if kept else body

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        return None if self.free_symbols else self.doit()._eval_evalf(precision)

    def _eval_derivative(self, variable: sympy.Symbol) -> "Where":
        """Forward differentiation: each definition that depends on the variable gains a slope."""
        slopes, definitions = {variable: sympy.S.One}, []

        def slope_of(expr: sympy.Expr) -> sympy.Expr:
            terms = sympy.Add.make_args(expr)
            return sympy.Add(*(t.diff(s) * slopes[s] for t in terms for s in _symbols(t) if s in slopes))

        for symbol, definition in self.args[1:]:
            definitions.append((symbol, definition))
            if (slope := slope_of(definition)) != 0:
                slopes[symbol] = sympy.Symbol(f"d{len(self.args)}_{symbol}")
                definitions.append((slopes[symbol], slope))
        return Where(slope_of(self.args[0]), *definitions)

    def _pythoncode(self, printer: Any) -> str:
        steps = [f"({printer._print(symbol)} := {printer._print(value)})" for symbol, value in self.args[1:]]
        terms = ", ".join(map(printer._print, sympy.Add.make_args(self.args[0])))
        return f"[{', '.join([*steps, f'builtins.sum([{terms}])'])}][-1]"

    _numpycode = _mpmathcode = _lambdacode = _pythoncode
