"""A link is an exact outage probability or a fading channel."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from flint import arb

from ..errors import InputError
from ..numerics.balls import ball
from ..numerics.numbers import to_fmpq, to_probability
from .channels.base import Channel, channel_balls
from .parsing import to_list

Link = Fraction | Channel
# One link, or any sequence of probabilities and channels.
LinksLike = Any


def to_link(value: Any, what: str) -> Link:
    return value if isinstance(value, Channel) else to_probability(value, what)


def to_links(values: LinksLike) -> tuple[Link, ...]:
    items = to_list(values, "The list of links")
    return tuple(to_link(item, f"The outage probability of hop {hop}") for hop, item in enumerate(items, 1))


def exact_outage(link: Link) -> Fraction | None:
    return link._exact_outage() if isinstance(link, Channel) else link


def link_balls(link: Link, bits: int) -> tuple[arb, arb]:
    """Balls around the chances that an attempt fails and succeeds. Call it under `precision(bits)`."""
    if not isinstance(link, Channel):
        return ball(link), arb(1 - to_fmpq(link))
    outage = link._exact_outage()
    return channel_balls(link, bits) if outage is None else link_balls(outage, bits)


def any_fades(links: Sequence[Link]) -> bool:
    return any(isinstance(link, Channel) for link in links)


def reference_snr(links: Sequence[Link]) -> Fraction:
    """A chain's SNR is that of its first fading hop; the other hops keep their offsets from it."""
    for link in links:
        if isinstance(link, Channel):
            return link.snr_db
    raise InputError("Fixed outage probabilities do not depend on the SNR. Give channels, as with --los.")


def at_snr(links: Sequence[Link], snr_db: Fraction) -> tuple[Link, ...]:
    shift = snr_db - reference_snr(links)
    return tuple(link.at_snr(link.snr_db + shift) if isinstance(link, Channel) else link for link in links)


def require_snrs(links: Sequence[Link], levels: Sequence[Fraction]) -> None:
    """Refuse, before any work is done, levels that would take a hop past the limits."""
    at_snr(links, min(levels))
    at_snr(links, max(levels))
