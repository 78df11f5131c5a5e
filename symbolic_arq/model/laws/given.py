"""The user's own failure law, as a list or as a function."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from numbers import Rational

from flint import arb, fmpq

from ... import limits
from ...errors import InputError, called
from ...numerics.numbers import NumberLike, plain, to_fmpq, to_probability
from ..parsing import to_list
from .base import RationalLaw

_SHOWN = 6


class FailureLaw(RationalLaw):
    """A link given by f(n), the chance that its first n attempts all fail.

    Parameters
    ----------
    law
        The list f(1), f(2), …, which keeps its last value past its end, or a function that takes
        n ≥ 1 and returns f(n). The values lie in [0, 1] and never rise.

    Examples
    --------
    >>> from symbolic_arq import exact_pdp
    >>> exact_pdp([FailureLaw(["1/2", "1/2", "1/100"]), FailureLaw(lambda n: Fraction(1, 10 * n))], q=[3, 1])
    Fraction(227, 3000)
    """

    def __init__(self, law: Iterable[NumberLike] | Callable[[int], NumberLike]) -> None:
        self._function = law if callable(law) else None
        # Keyed by n, so that threads which extend it at the same time agree.
        self._known: dict[int, Fraction] = {0: Fraction(1)}
        self._has_floats = False
        if callable(law):
            self._failures(1)
        else:
            for n, value in enumerate(to_list(law, "A failure law", limits.ATTEMPTS), 1):
                self._learn(n, value)
        self._identity = self._function or tuple(self._known.values())
        self._hash = id(law) if callable(law) else hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FailureLaw) and (
            self._identity is other._identity or (not self._function and self._identity == other._identity)
        )

    def __hash__(self) -> int:
        return self._hash

    def __reduce__(self) -> tuple[type["FailureLaw"], tuple[object]]:
        return FailureLaw, (self._function or list(self._known.values())[1:],)

    def __repr__(self) -> str:
        if self._function:
            return f"FailureLaw({getattr(self._function, '__name__', 'a function')})"
        values = [plain(self._known[n]) for n in range(1, min(len(self._known), _SHOWN + 1))]
        return f"FailureLaw([{', '.join(values + ['...'] * (len(self._known) > _SHOWN + 1))}])"

    def _learn(self, n: int, value: NumberLike) -> None:
        chance = to_probability(value, f"The failure law's f({n})")
        if chance > self._known[n - 1]:
            raise InputError(
                f"A failure law cannot rise, but f({n}) = {plain(chance)} is above f({n - 1}) = "
                f"{plain(self._known[n - 1])}. f(n) is the chance that the first n attempts all fail."
            )
        self._known[n] = chance
        self._has_floats |= self._function is not None and not isinstance(value, Rational | str)

    def _at(self, n: int) -> Fraction:
        if self._function:
            for missing in range(len(self._known), n + 1):
                self._learn(
                    missing, called(self._function, missing, what=f"The failure law at n = {missing}")
                )
        return self._known[min(n, len(self._known) - 1)]

    def _failures(self, attempts: int) -> list[fmpq]:
        return [to_fmpq(self._at(n)) for n in range(1, attempts + 1)]

    def _failure(self, attempts: int, bits: int) -> arb:
        return arb(to_fmpq(self._at(attempts)))

    def _notes(self) -> tuple[str, ...]:
        note = "the failure law's function gives floats, so the digits are exact only for those floats"
        return (note,) * self._has_floats
