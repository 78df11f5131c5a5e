"""The whole failure laws of given links: in fractions where they are short, and in balls otherwise."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

from flint import fmpq

from ..checker.results import Witness, listed, number_text
from ..model.links import Link, ball_table, denominator_bits, exact_outage, exact_weights, is_independent
from ..model.weights import LawTable, tabulated
from ..numerics.balls import precision
from ..numerics.numbers import from_fmpq, to_fmpq
from .on_links import WITNESS_DIGITS, WITNESS_EXPONENT, short_fraction, witness_near
from .protocol import Laws, Pair, Value, powers, reach

# The two sides of a claim, from the laws and q.
LawSides = Callable[[Laws, Sequence[int]], Pair]

BITS = 128
_BITS_PER_ATTEMPT = 400


def are_short_fractions(links: Sequence[Link], q: Sequence[int]) -> bool:
    return all(
        exact_outage(link) is not None and denominator_bits(link, most) <= _BITS_PER_ATTEMPT * (most + 1)
        for link, most in zip(links, reach(q), strict=True)
    )


def tables(links: Sequence[Link], q: Sequence[int]) -> list[LawTable[Value]]:
    """Call it, and compute with its result, under `precision(BITS)`."""
    hops = zip(links, reach(q), strict=True)
    if are_short_fractions(links, q):
        return [tabulated(exact_weights(link, most), most, fmpq(1)) for link, most in hops]
    return [ball_table(link, most, BITS) for link, most in hops]


def rational_laws(links: Sequence[Link], q: Sequence[int], digits: int = 20, exponent: int = 100) -> Laws:
    """The laws themselves if they are short fractions, and otherwise rounded as `short_fraction` does."""
    with precision(BITS):
        found = tables(links, q)
        if are_short_fractions(links, q):
            return [table.fail for table in found]
        chances = (zip(fail[1:], accumulate(succeed[1:]), strict=True) for fail, succeed in found)
        rounded = ([short_fraction(*pair, digits, exponent) for pair in law] for law in chances)
        return [list(map(to_fmpq, accumulate(law, min, initial=Fraction(1)))) for law in rounded]


def law_witness(sides: LawSides, laws: Laws, q: Sequence[int]) -> Witness:
    """`where` lists f_j(1), f_j(2), … for each hop that makes an attempt."""
    subscripts = [str(hop) if hop < 10 else f"{{{hop}}}" for hop in range(1, len(laws) + 1)]
    shown = (
        f"f_{j} = {listed(number_text(from_fmpq(value), decimal=False) for value in law[1:])}"
        for j, law in zip(subscripts, laws, strict=True)
        if law[1:]
    )
    lhs, rhs = (from_fmpq(fmpq(side)) for side in sides(laws, q))
    return Witness((), tuple(q), lhs, rhs, ", ".join(shown))


def witness_on(sides: LawSides, links: Sequence[Link], q: Sequence[int]) -> Witness | None:
    """A witness of lhs > rhs: the links themselves, or else the shortest rounding of them that is one."""
    if all(map(is_independent, links)):
        return witness_near(lambda outages: sides(powers(outages, q), q), links, q)
    for digits in WITNESS_DIGITS:
        witness = law_witness(sides, rational_laws(links, q, digits, WITNESS_EXPONENT), q)
        if witness.lhs > witness.rhs:
            note = ", with short fractions for the links' laws" * (not are_short_fractions(links, q))
            return replace(witness, where=witness.where + note)
    return None
