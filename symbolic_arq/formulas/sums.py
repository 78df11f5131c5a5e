"""A sympy sum that is right in floating point.

sympy's own `evalf` of a sum stops at the first term below an absolute tolerance. That is often
our first term, so `float(expr)` could be wrong by many orders of magnitude.
"""

from functools import lru_cache
from typing import Any

import sympy

_LONGEST_UNROLLED = 100


class Sum(sympy.Sum):
    def doit(self, **hints: Any) -> sympy.Expr:
        low, high = self.limits[-1][1:]
        # sympy's closed forms divide by the base of a power.
        has_zero_base = any(power.base.is_zero for power in self.function.atoms(sympy.Pow))
        if low.is_Integer and high.is_Integer and high >= low - 1:
            if has_zero_base or high - low <= _LONGEST_UNROLLED:
                return _unrolled(self)
        elif has_zero_base:
            return self
        return super().doit(**hints)

    def _eval_evalf(self, precision: int) -> sympy.Expr | None:
        value = self if self.free_symbols else self.doit()
        return None if value.has(Sum) else value._eval_evalf(precision)


@lru_cache(maxsize=4096)
def _unrolled(total: Sum) -> sympy.Expr:
    """From the outside in. sympy would first solve the inner sum, far more slowly."""
    *inner, (index, low, high) = total.limits
    body = Sum(total.function, *inner) if inner else total.function
    return sympy.Add(*(body.xreplace({index: sympy.Integer(i)}).doit() for i in range(low, high + 1)))
