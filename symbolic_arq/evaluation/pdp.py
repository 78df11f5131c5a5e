"""The packet-drop probability to any number of digits, with a proven enclosure."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from flint import arb

from ..model.chain import Allocation, AllocationLike, Chain, to_chain
from ..model.links import LinkLike, LinksLike, exact_outage, link_balls, link_notes, to_link
from ..model.schemes import SEMI, SchemeLike
from ..numerics.real import Real
from ..numerics.rounding import DEFAULT_DIGITS, at_most, certified, rounded, to_digits
from .exact import exact_drop, exact_total, is_short

# The enclosure is printed with a few more digits than the value.
_ENCLOSURE_DIGITS = 5
# Each exact drop walks the chain again, so only the first ones are looked at for trailing zeros.
_SHORT_HOPS = 100


@dataclass(frozen=True)
class Evaluation:
    """A PDP with `lower` ≤ true value ≤ `upper`, and where along the chain the packets are lost."""

    pdp: Real
    lower: Real
    upper: Real
    exact: Fraction | None
    per_hop: tuple[Real, ...]
    outage: tuple[Real, ...]
    q: Allocation
    scheme: str
    note: str | None


def pdp_ball(chain: Chain, bits: int) -> arb:
    """Call it under `precision(bits)`. Drops are summed: 1 − P(success) would cancel."""
    return sum(chain.walk(bits).drops, arb(0))


def chain_pdp(chain: Chain, digits: int = DEFAULT_DIGITS) -> Real:
    if chain.never_delivers():
        return rounded(Fraction(1), digits)
    return certified(
        lambda bits: [pdp_ball(chain, bits)], digits, lambda _: exact_total(chain), lambda _: is_short(chain)
    )[0]


def meets(chain: Chain, target: Fraction) -> bool:
    return target >= 1 or at_most(lambda bits: pdp_ball(chain, bits), target, lambda: exact_total(chain))


def pdp(
    links: LinksLike, q: AllocationLike, *, scheme: SchemeLike = SEMI, digits: int = DEFAULT_DIGITS
) -> Real:
    """The packet-drop probability as an mpf, correctly rounded to `digits` significant digits.

    >>> pdp([0.1, 0.2, 0.05], q=[3, 2, 2])
    mpf('0.0041131')
    """
    return chain_pdp(to_chain(links, q, scheme), to_digits(digits))


def outage(link: LinkLike, *, digits: int = DEFAULT_DIGITS) -> Real:
    """The chance that one attempt over a link fails.

    >>> from symbolic_arq import Rician
    >>> outage(Rician(los=0.9999, snr_db=10), digits=12)
    mpf('1.38857202147e-2033')
    """
    checked, digits = to_link(link, "The outage probability"), to_digits(digits)
    exact = exact_outage(checked)
    if exact is not None:
        return rounded(exact, digits)
    return certified(lambda bits: link_balls(checked, bits)[:1], digits)[0]


def evaluate(
    links: LinksLike, q: AllocationLike, *, scheme: SchemeLike = SEMI, digits: int = DEFAULT_DIGITS
) -> Evaluation:
    """The PDP with its enclosure, its exact fraction if it has one, and the drop at each hop.

    >>> evaluate([0.1, 0.2, 0.05], q=[3, 2, 2]).per_hop
    (mpf('0.001'), mpf('0.00252'), mpf('5.931e-4'))
    """
    chain, digits = to_chain(links, q, scheme), to_digits(digits)
    exact, note = exact_total(chain), chain.never_delivers()
    totals = []

    def drops_and_total(bits: int) -> list[arb]:
        drops = chain.walk(bits).drops
        totals.append(sum(drops, arb(0)))
        return [totals[-1], *drops]

    total, *per_hop = certified(
        drops_and_total,
        digits,
        lambda hop: exact_drop(chain, hop) if hop else exact,
        lambda hop: 0 < hop <= _SHORT_HOPS and is_short(chain.prefix(hop)),
    )
    if exact is not None:
        total = rounded(exact, digits)
    elif chain.is_rational:
        note = "the exact fraction is too long to compute, but the digits are proven"
    enclosed = totals[-1] if exact is None else exact
    outages = lru_cache(maxsize=1024)(lambda link: outage(link, digits=digits))
    return Evaluation(
        pdp=total,
        lower=rounded(enclosed, digits + _ENCLOSURE_DIGITS, "down"),
        upper=min(rounded(Fraction(1), 1), rounded(enclosed, digits + _ENCLOSURE_DIGITS, "up")),
        exact=exact,
        per_hop=tuple(per_hop),
        outage=tuple(map(outages, chain.links)),
        q=chain.q,
        scheme=chain.scheme.name,
        note="; ".join(filter(None, [note, *link_notes(chain.links)])) or None,
    )
