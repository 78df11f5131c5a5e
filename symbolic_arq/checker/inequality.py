"""`check_inequality`: the checker, for users' own claims about polynomials."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TypeAlias

import sympy
from flint import fmpq_mpoly

from ..errors import InputError, quoted
from ..model.clock import Clock, Stopped
from ..model.wording import natural_order
from ..numerics.numbers import NumberLike, to_fraction
from .boxes import UNIT, Box, Interval
from .from_sympy import Converter
from .positivity import BOXES, Decision, Prover, nonzero_point, value_at
from .results import HOLDS, PROVED, REFUTED, UNDECIDED, InequalityResult, Witness, number_text

RangeLike: TypeAlias = Sequence[NumberLike] | sympy.Interval
BoxLike: TypeAlias = RangeLike | Mapping[str | sympy.Symbol, RangeLike]

DEFAULT_SECONDS = 10
_REASONS = {
    HOLDS: "proved by exact Bernstein coefficients",
    REFUTED: "the relation is false at the witness",
    UNDECIDED: f"no certificate and no witness in {BOXES:,} boxes; the sides may touch inside the box",
}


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
        lhs, rhs = Converter(symbols, clock).polynomials(relation.lhs, relation.rhs)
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
