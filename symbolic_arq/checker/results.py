"""Verdicts and witnesses, and how they read."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from ..errors import printable
from ..numerics.numbers import fraction_text, plain
from ..numerics.rounding import rounded

HOLDS, REFUTED, UNDECIDED = "holds", "refuted", "undecided"
PROVED, EXHAUSTIVE, SAMPLED = "proved", "exhaustive", "sampled"

# A longer number is shown rounded; the witness itself stays exact.
_LONGEST = 40
_DIGITS = (6, 12, 24)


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
    return f"about {'-' * (value < 0)}{rounded(abs(value), digits)}"


@dataclass(frozen=True)
class Witness:
    """A point at which a claim fails, and the exact values of the claim's two sides there.

    `where` names what `P` and `q` do not, such as the pair of hops or the LOS component.

    >>> print(Witness((Fraction(1, 10),) * 2, (4, 2), Fraction(123, 10**4), Fraction(12221, 10**6)))
    P = (1/10, 1/10), q = (4, 2): lhs = 0.0123, rhs = 0.012221
    """

    P: tuple[Fraction, ...]
    q: tuple[int, ...]
    lhs: Fraction
    rhs: Fraction
    where: str = ""

    def __str__(self) -> str:
        return witness_text(self)


@dataclass(frozen=True)
class InequalityResult:
    """The verdict on an inequality. It is true in an `if` only when the inequality is proved.

    The witness's `P` follows the order of `symbols`. `cases` counts the points and boxes examined.
    """

    verdict: str
    evidence: str | None
    witness: Witness | None
    symbols: tuple[str, ...]
    range: str
    cases: int
    reason: str

    def __bool__(self) -> bool:
        return self.verdict == HOLDS

    def __str__(self) -> str:
        return result_text(self)


def sides_text(witness: Witness) -> str:
    for digits in _DIGITS:
        lhs, rhs = number_text(witness.lhs, digits), number_text(witness.rhs, digits)
        if lhs != rhs:
            break
    hidden = lhs == rhs and witness.lhs != witness.rhs
    return f"lhs = {lhs}, rhs = {rhs}" + (
        f", lhs − rhs = {number_text(witness.lhs - witness.rhs)}" if hidden else ""
    )


def witness_text(witness: Witness) -> str:
    parts = [
        witness.P and f"P = {listed(number_text(p, decimal=False) for p in witness.P)}",
        witness.q and f"q = {listed(witness.q)}",
        witness.where,
    ]
    return ": ".join(filter(None, [", ".join(part for part in parts if part), sides_text(witness)]))


def result_text(result: InequalityResult) -> str:
    if result.witness is None:
        return f"{result.verdict} for {printable(result.range)}: {result.reason}"
    values = (number_text(value, decimal=False) for value in result.witness.P)
    point = ", ".join(
        f"{printable(symbol)} = {value}" for symbol, value in zip(result.symbols, values, strict=True)
    )
    return f"{result.verdict} at {point or 'every point'}: {sides_text(result.witness)}"
