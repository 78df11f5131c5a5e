"""The user's P(SNR), as a sympy expression or as a Python function."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from flint import arb, ctx, fmpq

from ...errors import InputError, called, printable, quoted
from ...numerics.balls import ball, precision
from ...numerics.expressions import Unsupported, Value, value_of
from ...numerics.numbers import NumberLike, to_fmpq, to_fraction
from ...numerics.text import plain
from ..laws.given import returned_chance
from .base import exact_snr, linear_snr
from .outage_forms import Forms, forms_of

if TYPE_CHECKING:
    import sympy

# Digits of a value that sympy estimates, where Arb has no enclosure.
_ESTIMATED_DIGITS = 30
# A rounded constant, such as 1/gamma(2.5), can take P this far above 1 at low SNR.
_ROUNDING = fmpq(1, 10**13)


class PythonFunction:
    """Equal only to itself: a function may read variables that change between two channels made from it."""

    def __init__(self, function: Callable[[float], NumberLike], in_db: bool | None) -> None:
        try:
            argument = next(iter(inspect.signature(function).parameters), "")
        except (TypeError, ValueError):
            argument = ""
        self.function, self.in_db, self.gave_zero = function, _is_in_db(argument, in_db), False

    def __str__(self) -> str:
        return printable(getattr(self.function, "__name__", "a function"))

    def tails(self, snr_db: Fraction, times: int) -> tuple[fmpq, fmpq]:
        """P and 1 − P at `times` the SNR."""
        level = float(snr_db) + 10 * math.log10(times)
        where = f"at {level:g} dB"
        snr = level if self.in_db else times * 10 ** float(snr_db / 10)
        value = called(self.function, snr, what=f"The channel's function, {where},")
        outage = to_fmpq(returned_chance(value, f"The value of the channel's function {where}"))
        self.gave_zero |= outage == 0
        return outage, 1 - outage

    def notes(self) -> tuple[str, ...]:
        floats = "the channel's function works in floats, so the digits are exact only for those floats"
        zero = "the channel's function gave exactly 0, perhaps by underflow or by cancellation"
        return (floats, zero) if self.gave_zero else (floats,)


@dataclass(frozen=True)
class Expression:
    expr: "sympy.Expr"
    in_db: bool

    @classmethod
    def checked(cls, expr: "sympy.Expr", in_db: bool | None) -> "Expression":
        import sympy

        names = sorted(map(str, expr.free_symbols))
        if len(names) != 1 or not isinstance(expr, sympy.Expr):
            raise InputError(
                f"A channel's expression must have one symbol, the SNR, and {quoted(expr)} has "
                f"{quoted(', '.join(names)) if names else 'none'}. Put numbers in with .subs(), or give "
                "a fixed outage probability as a plain number."
            )
        written_out = expr.replace(
            lambda node: isinstance(node, sympy.Sum) and all((b - a).is_Integer for _, a, b in node.limits),
            lambda node: node.doit(deep=False),
        )
        return cls(written_out, _is_in_db(names[0], in_db))

    def __str__(self) -> str:
        return quoted(self.expr)

    def at(self, alpha: "sympy.Expr") -> "sympy.Expr":
        """The expression at the linear SNR `alpha`."""
        import sympy

        argument = 10 * sympy.log(alpha) / sympy.log(10) if self.in_db else alpha
        return self.expr.subs(dict.fromkeys(self.expr.free_symbols, argument))

    @cached_property
    def forms(self) -> Forms:
        return forms_of(self.expr)

    @cached_property
    def unsupported(self) -> str | None:
        """The name of a function in it that has no enclosure."""
        import sympy

        pieces = [part for node in self.expr.atoms(sympy.Piecewise) for part, _ in node.args]
        switches = [sympy.Piecewise((1, test), (0, True)) for test in self.expr.atoms(sympy.Rel)]
        try:
            with precision(64):
                for part in (self.expr, *pieces, *switches):
                    value_of(part, fmpq(1))
        except Unsupported as error:
            return str(error)
        return None

    def tails(self, snr_db: Fraction, times: int) -> tuple[Value, Value]:
        """P and 1 − P at `times` the SNR, at the current precision."""
        if self.unsupported:
            outage = to_fmpq(self._estimate(snr_db, times))
            return outage, 1 - outage
        x: Value
        if self.in_db:
            x = to_fmpq(snr_db) if times == 1 else ball(snr_db) + 10 * arb(times).log() / arb.const_log10()
        else:
            x = (linear_snr(snr_db) if (exact := exact_snr(snr_db)) is None else to_fmpq(exact)) * times
        outage, success = (max((value_of(form, x) for form in side), key=accuracy) for side in self.forms)
        if success < 0 and success > -_ROUNDING and self._has_floats:
            return fmpq(1), fmpq(0)
        return outage, success

    def _estimate(self, snr_db: Fraction, times: int) -> Fraction:
        import sympy

        what = f"The channel's expression at {plain(snr_db)} dB"
        alpha = times * sympy.Float(10, 2 * _ESTIMATED_DIGITS) ** sympy.Rational(snr_db / 10)
        value = called(lambda: self.at(alpha).evalf(_ESTIMATED_DIGITS), what=what)
        if not (value.is_Float or value.is_Rational):
            raise InputError(f"{what} is {quoted(value)}, which sympy cannot turn into a real number.")
        return to_fraction(value, what)

    @property
    def _has_floats(self) -> bool:
        import sympy

        return bool(self.expr.has(sympy.Float))

    def notes(self) -> tuple[str, ...]:
        if self.unsupported:
            return (
                f"the channel's expression uses {printable(self.unsupported)}, which has no enclosure, so "
                f"the digits are exact only for sympy's {_ESTIMATED_DIGITS}-digit estimate of it",
            )
        note = (
            "the channel's expression holds floats, so the digits are exact only for those floats, "
            "and a value within 1e-13 above 1 counts as 1"
        )
        return (note,) * self._has_floats


def accuracy(value: Value) -> int:
    """How many bits of a value are known."""
    if isinstance(value, fmpq):
        return 2 * int(ctx.prec)
    return min(int(value.rel_accuracy_bits()), int(ctx.prec)) if value.is_finite() else -(2**63)


def _is_in_db(name: str, in_db: bool | None) -> bool:
    if in_db is None and "db" in name.lower():
        raise InputError(
            f"The channel's argument is called {quoted(name)}, but it would be given the linear SNR. "
            "Pass in_db=True if it is in dB, or in_db=False if not."
        )
    return bool(in_db)
