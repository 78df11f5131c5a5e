"""The PDP of rational links as an exact fraction."""

from fractions import Fraction

from flint import fmpq

from .. import limits
from ..errors import InputError, LimitError
from ..model.chain import AllocationLike, Chain, to_chain
from ..model.links import LinksLike, denominator_bits, require_independent
from ..model.schemes import SEMI, SchemeLike
from ..model.schemes.base import ClosedScheme
from ..model.weights import Odds
from ..numerics.numbers import from_fmpq, to_fmpq
from .exact_walks import exact_delivered, has_matrices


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
    digits, hops = exact_digits(chain), len(chain.q)
    if digits > limits.EXACT_DIGITS or has_matrices(chain):
        return digits <= limits.EXACT_DIGITS
    # A step inside a hop reduces a fraction, or multiplies by a whole number as long as that hop's law.
    reduces = chain.independent and isinstance(chain.scheme, ClosedScheme)
    cost = 100 if reduces else min(100, 5 + digits // hops // 5)
    return (hops + cost * (chain.work - hops)) * digits <= limits.EXACT_WORK


def is_short(chain: Chain) -> bool:
    """Whether the exact fraction costs about as little as its first digits."""
    return chain.is_rational and exact_digits(chain) * chain.work <= 10**5


def _delivered(chain: Chain) -> fmpq | None:
    if chain.never_delivers():
        return fmpq(0)
    return exact_delivered(chain) if is_affordable(chain) else None


def exact_total(chain: Chain) -> Fraction | None:
    """The exact PDP, or None if it is irrational or past the limits."""
    delivered = _delivered(chain)
    return None if delivered is None else from_fmpq(1 - delivered)


def exact_drop(chain: Chain, hop: int) -> Fraction | None:
    """The exact drop at a hop (from 1), or None."""
    if (after := _delivered(chain.prefix(hop))) is None:
        return None
    before = _delivered(chain.prefix(hop - 1)) if hop > 1 else fmpq(1)
    return None if before is None else from_fmpq(before - after)


def exact_pdp(links: LinksLike, q: AllocationLike, *, scheme: SchemeLike = SEMI) -> Fraction:
    """The packet-drop probability of rational links, exactly.

    Parameters
    ----------
    links
        A link for each hop, or one for all: outage probabilities, or links whose law is rational, such as
        `Gilbert`, `FailureLaw` and `Trace`. A float means the decimal that it prints as.
    q
        The attempts that each hop owns, the first included. One number stands for every hop.
    scheme
        "semi-cumulative", "non-cooperative", "fully-cumulative", "counter:B" or a `SharingRule`.

    Returns
    -------
    fractions.Fraction
        The chance that a packet does not reach the end of the chain.

    Examples
    --------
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
