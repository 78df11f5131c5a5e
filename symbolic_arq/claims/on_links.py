"""Comparisons on links with independent attempts: in fractions where they are short, or else in balls."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import arb, fmpq

from ..checker.boxes import Point
from ..checker.positivity import variables
from ..checker.results import Witness
from ..model.links import Link, exact_outage, link_balls
from ..numerics.balls import precision
from ..numerics.numbers import from_fmpq, to_fmpq, to_fraction
from ..numerics.rounding import rounded
from .protocol import Pair, Value

# The two sides of a claim, from the outages in any number type.
Sides = Callable[[Sequence[Value]], Pair]

EXACT_DIGITS = 100
# A polynomial of at most this many coefficients is expanded to settle what balls cannot.
EXPANDED = 200_000
_BITS = (256, 4096)
WITNESS_DIGITS = (1, 2, 3, 6, 12, 30)
WITNESS_EXPONENT = 2_500


def sign(value: Value) -> int | None:
    """None for a ball that holds 0 and more."""
    return 1 if value > 0 else -1 if value < 0 else 0 if value == 0 else None


def exact_point(links: Sequence[Link]) -> Point | None:
    """The outages, if they are all fractions of modest length."""
    short = [p for p in map(exact_outage, links) if p is not None and p.denominator <= 10**EXACT_DIGITS]
    return tuple(short) if len(short) == len(links) else None


def short_fraction(chance: arb, complement: arb, digits: int, exponent: int) -> Fraction:
    """The chance, with the smaller of the two rounded to `digits` and kept above 10^−`exponent`."""
    flipped = chance.mid() > complement.mid()
    small = (complement if flipped else chance).max(arb(10) ** -exponent)
    value = to_fraction(str(rounded(small, digits)), "A probability")
    return 1 - value if flipped else value


def nearby_point(links: Sequence[Link], digits: int = 20, exponent: int = EXACT_DIGITS) -> Point:
    """The outages, each exact if it is short, and a `short_fraction` otherwise."""

    def near(link: Link) -> Fraction:
        if point := exact_point([link]):
            return point[0]
        with precision(_BITS[0]):
            return short_fraction(*link_balls(link, _BITS[0]), digits, exponent)

    return tuple(map(near, links))


def witness_at(sides: Sides, point: Point, q: Sequence[int], where: str = "") -> Witness:
    lhs, rhs = (from_fmpq(fmpq(side)) for side in sides([to_fmpq(p) for p in point]))
    return Witness(point, tuple(q), lhs, rhs, where)


def witness_near(
    sides: Sides, links: Sequence[Link], q: Sequence[int], where: str = "", below: Fraction | None = None
) -> Witness | None:
    """A witness of lhs ≥ rhs: the links themselves, or else the shortest rounding with lhs > rhs.

    Rounding must not carry an outage up to `below`, where a hypothesis would end.
    """
    if point := exact_point(links):
        return witness_at(sides, point, q, where)
    where = ", ".join(filter(None, [where, "with short fractions for the links' outages"]))
    for digits in WITNESS_DIGITS:
        witness = witness_at(sides, nearby_point(links, digits, WITNESS_EXPONENT), q, where)
        if witness.lhs > witness.rhs and (below is None or max(witness.P) < below):
            return witness
    return None


def compare(sides: Sides, links: Sequence[Link], coefficients: int) -> int | None:
    """The sign of lhs − rhs on the links, or None. `coefficients` is its size as a polynomial."""

    def gap(outages: Sequence[Value]) -> Value:
        lhs, rhs = sides(outages)
        return lhs - rhs

    if point := exact_point(links):
        return sign(gap([to_fmpq(p) for p in point]))
    distinct = list(dict.fromkeys(links))
    for bits in _BITS:
        with precision(bits):
            balls = {link: link_balls(link, bits)[0] for link in distinct}
            if (found := sign(gap([balls[link] for link in links]))) is not None:
                return found
            if coefficients > EXPANDED:
                continue
            # No ball shows a tie, or a gap of 1e-5000. In the polynomial, equal terms cancel exactly.
            unknown = {
                link: x * 0 + to_fmpq(known[0]) if (known := exact_point([link])) else x
                for link, x in zip(distinct, variables(len(distinct)), strict=True)
            }
            total = arb(0)
            for exponents, coefficient in gap([unknown[link] for link in links]).terms():
                term = arb(coefficient)
                for ball, exponent in zip(balls.values(), exponents, strict=True):
                    term *= ball**exponent
                total += term
            if (found := sign(total)) is not None:
                return found
    return None
