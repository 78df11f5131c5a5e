"""Verdicts and witnesses, and how they read."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ..numerics.rounding import rounded
from ..numerics.text import fraction_text, plain

HOLDS, REFUTED, UNDECIDED = "holds", "refuted", "undecided"
PROVED, EXHAUSTIVE, SAMPLED = "proved", "exhaustive", "sampled"

# A longer number is shown rounded; the witness itself stays exact.
_LONGEST = 40
_DIGITS = (6, 12, 24)
_ABOUT = "about "


def listed(values: Iterable[object]) -> str:
    return f"({', '.join(map(str, values))})"


def number_text(value: Fraction, digits: int = _DIGITS[0], *, decimal: bool = True) -> str:
    """The exact value where it is short, and a rounded one otherwise.

    >>> number_text(Fraction(1, 8)), number_text(Fraction(1, 3) ** 100)
    ('0.125', 'about 1.94033e-48')
    """
    if not decimal and len(text := fraction_text(value)) <= _LONGEST // 4:
        return text
    if len(text := plain(value)) <= _LONGEST:
        return text
    return f"{_ABOUT}{'-' * (value < 0)}{rounded(abs(value), digits)}"


@dataclass(frozen=True)
class Witness:
    """A point at which a claim fails, and the exact values of the claim's two sides there.

    Its text shows a long number rounded, after the word "about". The attributes are always exact.

    Attributes
    ----------
    P, q
        The outages, or the values of an inequality's symbols, and the allocation. Either may be empty.
    lhs, rhs
        The left and the right side.
    where
        What `P` and `q` do not say: the pair of hops, the LOS component, or each hop's failure law
        f_j(1), f_j(2), … where attempts are not independent.

    Examples
    --------
    >>> print(Witness((Fraction(1, 10),) * 2, (4, 2), Fraction(123, 10**4), Fraction(12221, 10**6)))
    P = (1/10, 1/10), q = (4, 2): lhs = 0.0123, rhs = 0.012221
    """

    P: tuple[Fraction, ...]
    q: tuple[int, ...]
    lhs: Fraction
    rhs: Fraction
    where: str = ""

    def __str__(self) -> str:
        return ": ".join(filter(None, [point_text(self), sides_text(self)]))


def side_texts(witness: Witness) -> list[str]:
    """The two sides, with enough digits to show their order, or else followed by their difference."""
    sides = witness.lhs, witness.rhs
    texts = [number_text(side) for side in sides]
    if sides[0] == sides[1] or not any(text.startswith(_ABOUT) for text in texts):
        return texts
    for digits in _DIGITS:
        # Rounding moves a side by less than this.
        if abs(sides[0] - sides[1]) * 10 ** (digits - 1) > max(map(abs, sides)):
            return [number_text(side, digits) for side in sides]
    return [*texts, number_text(sides[0] - sides[1])]


def sides_text(witness: Witness) -> str:
    return ", ".join(map("{} = {}".format, ("lhs", "rhs", "lhs − rhs"), side_texts(witness)))


def point_text(witness: Witness) -> str:
    parts = [
        witness.P and f"P = {listed(number_text(p, decimal=False) for p in witness.P)}",
        witness.q and f"q = {listed(witness.q)}",
        witness.where,
    ]
    return ", ".join(part for part in parts if part)
