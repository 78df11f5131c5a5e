"""The high-SNR law PDP ~ C·α^(−d) of given links."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

from flint import arb

from .. import limits
from ..model.chain import AllocationLike, Chain, to_chain
from ..model.channels.base import Channel, linear_snr
from ..model.leading import ZERO, Leading
from ..model.links import LinksLike, reference_snr
from ..model.schemes import SEMI, SchemeLike
from ..model.weights import Odds
from ..numerics.balls import ball, precision
from ..numerics.numbers import NumberLike, in_range
from ..numerics.real import Real
from ..numerics.rounding import DEFAULT_DIGITS, certified, to_digits


def _leading_pdp(chain: Chain) -> Leading:
    reference, one = linear_snr(reference_snr(chain.links)), Leading(0, arb(1))
    odds = []
    for link in chain.links:
        if not isinstance(link, Channel):
            odds.append(Odds(*(Leading(0, ball(chance)) if chance else ZERO for chance in (link, 1 - link))))
        elif law := link._near_zero():
            order, factor = law
            odds.append(Odds(Leading(order, factor * (link._threshold() * reference) ** ball(order)), one))
        else:
            odds.append(Odds(ZERO, one))
    drops, _ = chain.scheme.walk(odds, chain.q, one)
    return sum(drops, ZERO)


@dataclass(frozen=True)
class Asymptote:
    """PDP ~ `coefficient` · α^(−`order`), where α is the linear SNR of the first fading hop.

    The order is 0 where fixed links leave an error floor, and infinite where the PDP reaches 0.
    """

    order: Fraction | float
    coefficient: Real
    _chain: Chain = field(repr=False, compare=False)
    _digits: int = field(repr=False, compare=False)

    def at(self, snr_db: NumberLike) -> Real:
        """The asymptote's value at an SNR in dB."""
        return _value(self._chain, in_range(snr_db, "The SNR in dB", *limits.SNR_DB), self._digits)


def _value(chain: Chain, snr_db: Fraction, digits: int) -> Real:
    def compute(bits: int) -> list[arb]:
        term = _leading_pdp(chain)
        return [arb(0) if term.order is None else term.coefficient / linear_snr(snr_db * term.order)]

    return certified(compute, digits)[0]


def asymptote(
    links: LinksLike, q: AllocationLike, *, scheme: SchemeLike = SEMI, digits: int = DEFAULT_DIGITS
) -> Asymptote:
    """The diversity order and the leading coefficient, as every hop's SNR rises by the same dB.

    >>> from symbolic_arq import Rayleigh
    >>> law = asymptote(Rayleigh(snr_db=20), q=[3, 1, 3], digits=3)
    >>> law.order, law.coefficient
    (Fraction(3, 1), mpf('5.00'))
    """
    chain, digits = to_chain(links, q, scheme), to_digits(digits)
    with precision(64):
        order = _leading_pdp(chain).order
    return Asymptote(
        math.inf if order is None else Fraction(order), _value(chain, Fraction(0), digits), chain, digits
    )
