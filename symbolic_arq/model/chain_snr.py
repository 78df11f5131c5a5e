"""Moving all of a chain's channels together, to another SNR or another setting."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache

from ..errors import InputError
from ..numerics.numbers import NumberLike
from .channels.base import Channel
from .channels.fading import FadingChannel
from .links import Link


def any_fades(links: Sequence[Link]) -> bool:
    return any(isinstance(link, Channel) for link in links)


def reference_snr(links: Sequence[Link]) -> Fraction:
    """A chain's SNR is that of its first fading hop; the other hops keep their offsets from it."""
    if not any_fades(links):
        raise InputError("These links do not depend on the SNR. Give channels, as with --los.")
    return next((link.snr_db for link in links if isinstance(link, Channel) and link._has_snr), Fraction(0))


def _offset(channel: Channel, reference: Fraction) -> Fraction:
    return channel.snr_db - reference if channel._has_snr else Fraction(0)


def at_snr(links: Sequence[Link], snr_db: Fraction) -> tuple[Link, ...]:
    reference = reference_snr(links)
    return tuple(x.at_snr(snr_db + _offset(x, reference)) if isinstance(x, Channel) else x for x in links)


def snr_range(links: Sequence[Link]) -> tuple[Fraction, Fraction]:
    """The chain's lowest and highest SNR at which every hop has a law."""
    reference, channels = reference_snr(links), [link for link in links if isinstance(link, Channel)]
    ends = [[end - _offset(link, reference) for end in link._snr_range()] for link in channels]
    low, high = max(low for low, _ in ends), min(high for _, high in ends)
    if low > high:
        raise InputError("No SNR lies within the range of every hop. Give curves whose ranges overlap.")
    return low, high


def snr_caveats(links: Iterable[Link]) -> list[str]:
    """Why the PDP may not fall at every step as the SNR rises. Empty if it is sure to."""
    return list(dict.fromkeys(filter(None, (x._snr_caveat() for x in links if isinstance(x, Channel)))))


def require_snrs(links: Sequence[Link], levels: Sequence[Fraction]) -> None:
    """Refuse, before any work is done, levels that would take a hop past the limits or off its curve."""
    at_snr(links, min(levels))
    at_snr(links, max(levels))


def with_value(links: Sequence[Link], name: str, value: NumberLike) -> tuple[Link, ...]:
    """Every channel at another `rate`, `los` or `blocklength`. Links that have no SNR stay as they are."""
    if not any_fades(links):
        raise InputError(f"These links are not channels, so they have no {name}. Give some, as with --los.")

    @cache
    def changed(link: Link) -> Link:
        if not isinstance(link, Channel):
            return link
        if not (isinstance(link, FadingChannel) and hasattr(link, name)):
            raise InputError(f"The {name} cannot be varied, since {link!r} has none.")
        return link._with(**{name: value})

    return tuple(map(changed, links))


def snrs_differ(links: Iterable[object]) -> bool:
    return len({link.snr_db for link in links if isinstance(link, Channel)}) > 1
