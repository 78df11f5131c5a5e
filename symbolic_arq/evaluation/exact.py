"""The PDP of rational links as an exact fraction."""

from fractions import Fraction

from flint import fmpq, fmpz

from .. import limits
from ..errors import InputError, LimitError
from ..model.chain import AllocationLike, Chain, to_chain
from ..model.links import LinksLike, denominator_bits, require_independent
from ..model.schemes import SEMI, SchemeLike
from ..model.schemes.base import ClosedScheme
from ..model.weights import Odds
from ..numerics.numbers import from_fmpq, to_fmpq


def exact_odds(chain: Chain) -> list[Odds[fmpq]]:
    require_independent(chain.links, "This computation")
    return [Odds(p, 1 - p) for p in map(to_fmpq, chain.exact_outages)]


def exact_digits(chain: Chain) -> int:
    """An upper bound on the digits of the exact PDP's denominator."""
    pairs = zip(chain.links[: len(chain.exact_outages)], chain.scheme.most_attempts(chain.q), strict=False)
    return sum(denominator_bits(link, most) for link, most in pairs) * 302 // 1000 + 1


def is_affordable(chain: Chain) -> bool:
    """Whether the links are rational and the fraction is within the limits."""
    if not chain.is_rational:
        return False
    digits, work = exact_digits(chain), chain.work
    # Steps beyond one a hop work inside a hop, where fractions must be reduced: about 100 times dearer.
    steps = len(chain.q) + 100 * (work - len(chain.q))
    return digits <= limits.EXACT_DIGITS and steps * digits <= limits.EXACT_WORK


def is_short(chain: Chain) -> bool:
    """Whether the exact fraction costs about as little as its first digits."""
    return chain.is_rational and exact_digits(chain) * chain.work <= 10**5


def _walk(chain: Chain) -> tuple[fmpq, fmpq, fmpz]:
    """The PDP and the last hop's drop, both times the common denominator that comes third.

    Keeping the state whole avoids a gcd of two long numbers at every addition.
    """
    if not (chain.independent and isinstance(chain.scheme, ClosedScheme)):
        drops = chain.scheme.walk(chain.exact_weights(), chain.q, fmpq(1)).drops
        return sum(drops), drops[-1], fmpz(1)
    state, total, drop, denominator = chain.scheme.start(fmpq(1)), fmpq(0), fmpq(0), fmpz(1)
    for step in chain.scheme.steps(exact_odds(chain), chain.q, fmpq(1)):
        state, drop = step(state)
        scale = drop.q
        for weight in state:
            scale = scale.lcm(weight.q)
        state, drop = [weight * scale for weight in state], drop * scale
        total, denominator = total * scale + drop, denominator * scale
    return total, drop, denominator


def exact_total(chain: Chain) -> Fraction | None:
    """The exact PDP, or None if it is irrational or past the limits."""
    if chain.never_delivers():
        return Fraction(1)
    if not is_affordable(chain):
        return None
    total, _, denominator = _walk(chain)
    return from_fmpq(total / denominator)


def exact_drop(chain: Chain, hop: int) -> Fraction | None:
    """The exact drop at a hop (from 1), or None."""
    prefix = chain.prefix(hop)
    if not is_affordable(prefix):
        return None
    _, drop, denominator = _walk(prefix)
    return from_fmpq(drop / denominator)


def exact_pdp(links: LinksLike, q: AllocationLike, *, scheme: SchemeLike = SEMI) -> Fraction:
    """The packet-drop probability of rational links, exactly.

    >>> exact_pdp(["1/10", "1/5", "1/20"], q=[3, 2, 2])
    Fraction(41131, 10000000)
    """
    chain = to_chain(links, q, scheme)
    total = exact_total(chain)
    if total is not None:
        return total
    if not chain.is_rational:
        raise InputError(
            f"Hop {len(chain.exact_outages) + 1} is a fading channel, whose outage is not a fraction. "
            "Use pdp() with as many digits as you need."
        )
    raise LimitError(
        f"The exact PDP could have {exact_digits(chain):,} digits, past the limits on its size and cost. "
        "Use pdp() with as many digits as you need."
    )
