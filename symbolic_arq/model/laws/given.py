"""The user's own failure law, as a list or as a function."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational

from flint import arb, fmpq

from ... import limits
from ...errors import InputError, called, printable, quoted, warn
from ...numerics.numbers import NumberLike, to_fmpq, to_fraction, to_probability
from ...numerics.text import plain
from ..parsing import to_list
from .base import RationalLaw

_SHOWN = 6
_FLOATS = "the failure law's function gives floats, so the digits are exact only for those floats"
# A float this far from where it should be may owe that to rounding alone.
_NOISE = Fraction(1, 10**12)
_NOISE_CURE = " If rounding did that, avoid the subtraction that cancels (as expm1 does), or cap the value."


def returned_chance(value: NumberLike, what: str) -> Fraction:
    """A probability that the user's code has computed."""
    number = to_fraction(value, what)
    if -_NOISE < number < 0 or 1 < number < 1 + _NOISE:
        raise InputError(f"{what} must lie in [0, 1], not {quoted(value)}.{_NOISE_CURE}")
    return number if 0 <= number <= 1 else to_probability(value, what)


class FailureLaw(RationalLaw):
    """A link given by f(n), the chance that its first n attempts all fail.

    Parameters
    ----------
    law
        The list f(1), f(2), …, which keeps its last value past its end, or a function that takes
        n ≥ 1 and returns f(n). The values lie in [0, 1] and never rise. A function that returns floats
        gives digits that are exact only for those floats, and an `InputWarning` says so.

    Examples
    --------
    >>> from symbolic_arq import exact_pdp
    >>> exact_pdp([FailureLaw(["1/2", "1/2", "1/100"]), FailureLaw(lambda n: Fraction(1, 10 * n))], q=[3, 1])
    Fraction(227, 3000)
    """

    def __init__(self, law: Iterable[NumberLike] | Callable[[int], NumberLike]) -> None:
        if getattr(law, "free_symbols", None):
            raise InputError(
                f"A failure law is a list or a function, not the expression {quoted(law)}. "
                "Make it a function, as with lambda k: expression.subs(n, k).evalf(50)."
            )
        self._function = law if callable(law) else None
        # Keyed by n, so that threads which extend it at the same time agree.
        self._known: dict[int, Fraction] = {0: Fraction(1)}
        self._has_floats = False
        if callable(law):
            self._at(1)
        else:
            for n, value in enumerate(to_list(law, "A failure law", limits.ATTEMPTS), 1):
                self._learn(n, value)
        self._hash = id(self) if callable(law) else hash(tuple(self._known.values()))

    def __eq__(self, other: object) -> bool:
        # One function may give two laws, if it reads a variable that changes between them.
        if self._function is not None or not isinstance(other, FailureLaw):
            return self is other
        return other._function is None and self._known == other._known

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type["FailureLaw"], tuple[object]]:
        return FailureLaw, (list(self._known.values())[1:] if self._function is None else self._function,)

    def __repr__(self) -> str:
        if self._function is not None:
            return f"FailureLaw({printable(getattr(self._function, '__name__', 'a function'))})"
        values = [plain(self._known[n]) for n in range(1, min(len(self._known), _SHOWN + 1))]
        return f"FailureLaw([{', '.join(values + ['...'] * (len(self._known) > _SHOWN + 1))}])"

    def _learn(self, n: int, value: NumberLike) -> None:
        chance = returned_chance(value, f"The failure law's f({n})")
        if chance > self._known[n - 1]:
            raise InputError(
                f"A failure law cannot rise, but f({n}) = {plain(chance)} is above f({n - 1}) = "
                f"{plain(self._known[n - 1])}. f(n) is the chance that the first n attempts all fail."
                + _NOISE_CURE
                * (chance < self._known[n - 1] + _NOISE)
            )
        self._known[n] = chance
        if not (self._function is None or self._has_floats or isinstance(value, Rational | Decimal | str)):
            self._has_floats = True
            warn(_FLOATS)

    def _at(self, n: int) -> Fraction:
        if self._function is not None:
            for missing in range(len(self._known), n + 1):
                self._learn(
                    missing, called(self._function, missing, what=f"The failure law at n = {missing}")
                )
        return self._known[min(n, len(self._known) - 1)]

    def _failures(self, attempts: int) -> list[fmpq]:
        return [to_fmpq(self._at(n)) for n in range(1, attempts + 1)]

    def _failure(self, attempts: int, bits: int) -> arb:
        return arb(to_fmpq(self._at(attempts)))

    def _exact_floor(self) -> Fraction | None:
        return self._known[len(self._known) - 1] if self._function is None else None

    def _notes(self) -> tuple[str, ...]:
        start = "a failure law's list starts at f(1), not f(0), so its first value of 1 is a sure failure"
        may_hold_f0 = self._function is None and self._at(1) == 1 > self._at(2)
        return (_FLOATS,) * self._has_floats + (start,) * may_hold_f0
