"""`check_inequality`: a user's own relation between sympy polynomials, proved or refuted on a box."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import prod
from typing import TypeAlias

import sympy
from flint import fmpq_mpoly

from .. import limits
from ..errors import InputError, LimitError, printable, quoted
from ..model.clock import Clock, Stopped
from ..model.wording import natural_order
from ..numerics.numbers import NumberLike, to_fmpq, to_fraction
from ..numerics.semiring import total
from .positivity import BOXES, Decision, Prover, nonzero_point, value_at, variables
from .ranges import UNIT, Box, Interval
from .verdicts import HOLDS, PROVED, REFUTED, UNDECIDED, Witness, number_text, sides_text

DEGREE = 200
SYMBOLS = 20
_SUMMANDS = 200_000

Indices = Mapping[sympy.Symbol, sympy.Integer]

RangeLike: TypeAlias = Sequence[NumberLike] | sympy.Interval
BoxLike: TypeAlias = RangeLike | Mapping[str | sympy.Symbol, RangeLike]

DEFAULT_SECONDS = 10
_REASONS = {
    HOLDS: "proved by exact Bernstein coefficients",
    REFUTED: "the relation is false at the witness",
    UNDECIDED: f"no certificate and no witness in {BOXES:,} boxes; the sides may touch inside the box",
}


def _not_polynomial(part: sympy.Basic) -> InputError:
    return InputError(
        f"{quoted(part)} is not a polynomial with rational coefficients. Clear the denominators, and give "
        'exponents as whole numbers. For a PDP, use derive(N, q=..., form="expanded").expr.'
    )


def _whole(value: sympy.Expr, indices: Indices, part: sympy.Basic) -> int:
    number = sympy.S(value.xreplace(indices))
    if not (number.is_Integer or (number.is_Float and (number % 1).is_zero)):
        raise _not_polynomial(part)
    return int(number)


class PolynomialReader:
    """Converts expressions in `symbols`: sums, products, whole powers and finite `Sum`s.

    Sizes are bounded before anything is expanded.
    """

    def __init__(self, symbols: Sequence[sympy.Symbol], clock: Clock) -> None:
        if len(symbols) > SYMBOLS:
            raise LimitError(f"There are {len(symbols)} symbols, past the limit of {SYMBOLS}. Use fewer.")
        for symbol in symbols:  # P[i] would stand for one variable in every term of a sum
            if not isinstance(symbol, sympy.Symbol):
                raise InputError(f"{quoted(symbol)} is not a plain symbol. Use symbols such as P_1 and P_2.")
        # FLINT needs a variable even for a relation between numbers.
        self.generators = variables(max(len(symbols), 1))
        self._axes = {symbol: axis for axis, symbol in enumerate(symbols)}
        self._clock, self._summands = clock, 0

    def polynomials(self, *expressions: sympy.Expr) -> list[fmpq_mpoly]:
        try:
            self._within_limits(
                list(map(max, zip(*(self._degrees(e, {}) for e in expressions), strict=True)))
            )
            self._summands = 0
            return [self._expand(expression, {}) for expression in expressions]
        except RecursionError:
            raise LimitError("The expression is nested too deeply. Expand it first.") from None

    def _within_limits(self, degrees: list[int]) -> list[int]:
        if max(degrees) > DEGREE:
            raise LimitError(
                f"A symbol has degree {quoted(max(degrees))}, past the limit of {DEGREE}. Use lower powers."
            )
        if (size := prod(degree + 1 for degree in degrees)) > limits.CHECKER_COEFFICIENTS:
            raise LimitError(
                f"The certificate needs {size:,} coefficients, past the limit of "
                f"{limits.CHECKER_COEFFICIENTS:,}. Use fewer symbols or lower powers."
            )
        return degrees

    def _terms(self, node: sympy.Expr, indices: Indices) -> Iterator[tuple[sympy.Expr, Indices]]:
        """The terms of an `Add` or a `Sum`. As in sympy, a `Sum` with reversed limits is negated."""
        if node.is_Add:
            yield from ((term, indices) for term in node.args)
            return
        index, *ends = node.limits[-1]
        low, high = (_whole(end, indices, node) for end in ends)
        body = sympy.Sum(node.function, *node.limits[:-1]) if node.limits[:-1] else node.function
        if high < low - 1:
            low, high, body = high + 1, low - 1, -body
        self._summands += high - low + 1
        if self._summands > _SUMMANDS:
            raise LimitError(f"The sums have more than {_SUMMANDS:,} terms, the limit. Use shorter ones.")
        yield from ((body, {**indices, index: sympy.Integer(k)}) for k in range(low, high + 1))

    def _degrees(self, node: sympy.Expr, indices: Indices) -> list[int]:
        """An upper bound on the degree in each symbol."""
        constant = [0] * len(self.generators)
        if node.is_Rational or node.is_Float or node in indices:
            return constant
        if node in self._axes:
            return [int(axis == self._axes[node]) for axis in range(len(constant))]
        if node.is_Add or isinstance(node, sympy.Sum):
            terms = (self._degrees(*term) for term in self._terms(node, indices))
            return list(map(max, zip(constant, *terms, strict=True)))
        if node.is_Mul:
            return list(map(sum, zip(*(self._degrees(factor, indices) for factor in node.args), strict=True)))
        if node.is_Pow and (exponent := _whole(node.exp, indices, node)) >= 0:
            self._within_limits([exponent])
            return self._within_limits([degree * exponent for degree in self._degrees(node.base, indices)])
        raise _not_polynomial(node)

    def _expand(self, node: sympy.Expr, indices: Indices) -> fmpq_mpoly:
        self._clock.check()
        node, zero = indices.get(node, node), self.generators[0] * 0
        if node.is_Number:
            return zero + to_fmpq(to_fraction(node, "A coefficient"))
        if node in self._axes:
            return self.generators[self._axes[node]]
        if node.is_Mul:
            return prod(self._expand(factor, indices) for factor in node.args)
        if node.is_Pow:
            return self._expand(node.base, indices) ** _whole(node.exp, indices, node)
        return total([zero, *(self._expand(*term) for term in self._terms(node, indices))])


@dataclass(frozen=True)
class InequalityResult:
    """The verdict on an inequality. It is true in an `if` only when the inequality is proved.

    Attributes
    ----------
    verdict
        "holds", "refuted" or "undecided".
    evidence
        "proved", or None if the verdict is "undecided".
    witness
        If refuted: a point, whose `P` follows the order of `symbols`, and the two sides there.
    symbols, range
        The names of the symbols, and the box in words.
    cases
        The number of points and boxes that were examined.
    reason
        How the verdict was reached.

    Examples
    --------
    >>> import sympy
    >>> from symbolic_arq import check_inequality
    >>> P = sympy.Symbol("P")
    >>> check_inequality(P**2 > P).witness.P
    (Fraction(1, 10),)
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
        if self.witness is None:
            return f"{self.verdict} for {printable(self.range)}: {self.reason}"
        values = (number_text(value, decimal=False) for value in self.witness.P)
        point = ", ".join(
            f"{printable(symbol)} = {value}" for symbol, value in zip(self.symbols, values, strict=True)
        )
        return f"{self.verdict} at {point or 'every point'}: {sides_text(self.witness)}"


def _to_relation(relation: object) -> sympy.Rel:
    if isinstance(relation, bool | sympy.logic.boolalg.BooleanAtom):
        raise InputError(
            f"The relation arrived as {relation}: Python or sympy has evaluated it already. Write it as "
            "sympy.Lt(lhs, rhs, evaluate=False), or with Le, Gt, Ge or Eq."
        )
    if not isinstance(relation, sympy.Lt | sympy.Le | sympy.Gt | sympy.Ge | sympy.Eq):
        text = " Text is never parsed." if isinstance(relation, str) else ""
        raise InputError(
            f"{quoted(relation)} is not a sympy relation with <, <=, >, >= or Eq.{text} "
            'Build one from symbols: P = sympy.Symbol("P"), then P**2 < P.'
        )
    return relation


def _to_interval(value: object, symbol: str) -> Interval:
    what = f"The range of {symbol}"
    if isinstance(value, sympy.FiniteSet) and len(value) == 1:  # sympy's Interval(a, a)
        value = (*value, *value)
    if isinstance(value, sympy.Interval):
        ends, flags = (value.start, value.end), (bool(value.left_open), bool(value.right_open))
    elif isinstance(value, tuple | list) and len(value) == 2:
        ends, flags = (value[0], value[1]), (False, False)
    else:
        raise InputError(f"{what} must be a pair (low, high) or a sympy.Interval, not {quoted(value)}.")
    low, high = (to_fraction(end, f"Each end of the range of {symbol}") for end in ends)
    if low > high:
        raise InputError(f"{what} is empty: {quoted(value)}. Give the lower end first.")
    return Interval(low, high, *flags)


def _to_box(box: BoxLike | None, names: Sequence[str]) -> Box:
    if len(set(names)) < len(names):
        raise InputError(
            "Two different symbols share a name, as happens when only one has assumptions. "
            'Make each symbol once, as sympy.Symbol("P_1").'
        )
    if not isinstance(box, Mapping):
        return (UNIT if box is None else _to_interval(box, "every symbol"),) * len(names)
    ranges = {str(symbol): _to_interval(value, quoted(symbol)) for symbol, value in box.items()}
    # A symbol that cancelled may keep its range, but a misspelt one must not leave another on the default.
    if (unknown := sorted(set(ranges) - set(names))) and (missing := [n for n in names if n not in ranges]):
        raise InputError(
            f"The box names {quoted(unknown[0])}, which is not in the relation, and has no range for "
            f"{quoted(missing[0])}. Check the spelling."
        )
    return tuple(ranges.get(name, UNIT) for name in names)


def _describe(name: str, side: Interval) -> str:
    low, high = (number_text(end, decimal=False) for end in (side.low, side.high))
    return f"{low} {'<' if side.low_open else '≤'} {name} {'<' if side.high_open else '≤'} {high}"


def check_inequality(
    relation: sympy.Rel, box: BoxLike | None = None, *, time_limit: NumberLike = DEFAULT_SECONDS
) -> InequalityResult:
    """Prove a relation between polynomials on a box, refute it with an exact witness, or give up.

    Parameters
    ----------
    relation
        A sympy relation with <, <=, >, >= or `Eq`, between polynomials with rational coefficients.
    box
        One range for every symbol, or a dict of ranges by symbol or name. A range is a pair, which
        includes its ends, or a `sympy.Interval`, which may be open. The default is the open (0, 1).
    time_limit
        Seconds after which the verdict is "undecided".

    Returns
    -------
    InequalityResult
        The verdict. It is true in an `if` only when the relation is proved.

    Examples
    --------
    >>> a, b = sympy.symbols("P_1 P_2")
    >>> check_inequality(a * b < a).verdict
    'holds'
    >>> print(check_inequality(a * b < a, {b: (0, 1)}))
    refuted at P_1 = 1/2, P_2 = 1: lhs = 0.5, rhs = 0.5
    """
    relation, clock = _to_relation(relation), Clock(time_limit)
    symbols = sorted(relation.free_symbols, key=natural_order)
    names = tuple(map(str, symbols))
    sides = _to_box(box, names)
    region = ", ".join(map(_describe, names, sides)) or "every point"
    sides, prover = sides or (Interval(Fraction(0), Fraction(0), False, False),), None
    try:
        lhs, rhs = PolynomialReader(symbols, clock).polynomials(relation.lhs, relation.rhs)
        if isinstance(relation, sympy.Eq):
            verdict, point = _identity(lhs - rhs, sides)
        else:
            gap = lhs - rhs if isinstance(relation, sympy.Gt | sympy.Ge) else rhs - lhs
            prover = Prover(gap, sides, isinstance(relation, sympy.Lt | sympy.Gt), clock)
            verdict, point = prover.decide()
        reason = "the sides are the same polynomial" if verdict == HOLDS and not prover else _REASONS[verdict]
    except Stopped:
        verdict, point, reason = UNDECIDED, None, "no certificate and no witness within the time limit"
    witness = point and Witness(point[: len(names)], (), value_at(lhs, point), value_at(rhs, point))
    evidence, cases = (None if verdict == UNDECIDED else PROVED), prover.cases if prover else 0
    return InequalityResult(
        verdict, evidence, witness or None, names, region, cases or int(verdict != UNDECIDED), reason
    )


def _identity(gap: fmpq_mpoly, box: Box) -> Decision:
    point = nonzero_point(gap, box)
    return Decision(HOLDS if point is None else REFUTED, point)
