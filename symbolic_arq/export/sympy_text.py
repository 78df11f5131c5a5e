"""One line of text that `sympy.sympify` reads back."""

from functools import cache

import sympy
from sympy.printing.str import StrPrinter

from ..formulas.derivation import Derivation
from ..formulas.to_sympy import to_sympy, written_out

# Python's parser overflows on a long chain of operators, but takes any number of arguments.
_LONGEST_CHAIN = 200


class _Printer(StrPrinter):
    def __init__(self) -> None:
        super().__init__({"order": "none"})
        # A long formula is made of a few sums and powers, each of them thousands of times.
        self._print_Sum, self._print_Pow = cache(self._guarded_sum), cache(super()._print_Pow)

    def _guarded_sum(self, expr: sympy.Sum) -> str:
        """sympy's evalf gets a single sum of small terms wrong, but leaves a double sum for doit."""
        return f"{super()._print_Sum(expr).removesuffix(')')}, (_, 1, 1))"

    def _print_Add(self, expr: sympy.Expr, order: str | None = None) -> str:
        if len(expr.args) > _LONGEST_CHAIN:
            return f"Add({self.stringify(expr.args, ', ')})"
        return super()._print_Add(expr, order)

    def _print_Mul(self, expr: sympy.Expr) -> str:
        if len(expr.args) > _LONGEST_CHAIN:
            return f"Mul({self.stringify(expr.args, ', ')})"
        return super()._print_Mul(expr)


def to_sympy_text(derivation: Derivation) -> str:
    show = _Printer().doprint
    if derivation.transfer is None:
        return show(written_out(derivation))
    # sympify knows no local definitions, so a long recurrence becomes a product of matrices.
    matrices = ([[to_sympy(entry) for entry in row] for row in rows] for rows in derivation.transfer())
    return f"Trace(MatMul({', '.join(f'ImmutableMatrix({show(matrix)})' for matrix in matrices)}))"
