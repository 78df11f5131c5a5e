"""A formula for given links: their definitions added to it, and the words that explain them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ..errors import InputError
from ..model.channels.fading import FadingChannel
from ..model.channels.rician import Rician
from ..model.channels.structure import adds_gains
from ..model.links import Link, is_independent
from .asymptotic import SNR
from .derivation import Derivation, Remark, legend
from .link_formulas import LinkFormulas, exact_number
from .tree import Call, J, Name, Node


def _high_snr(links: Sequence[Link]) -> Callable[[Name], Node | None]:
    plain = [
        link
        for link in links
        if isinstance(link, Rician) and link.los < 1 and is_independent(link)
        if (link.antennas, link.blocklength) == (1, None)
    ]
    if len(plain) < len(links) or len({(link.rate, link.snr_db) for link in plain}) > 1:
        raise InputError(
            "The asymptotic form is for Rician links with one antenna, one rate and one SNR. "
            "For other links, pdp --asymptote (in Python, asymptote) gives C and d as numbers."
        )

    def define(symbol: Name) -> Node | None:
        if symbol.family == "K" and (len(plain) == 1 or isinstance(symbol.index[0], int)):
            los = plain[0 if len(plain) == 1 else int(str(symbol.index[0])) - 1].los
            return exact_number(los / (1 - los))
        return exact_number(plain[0].rate) if symbol.family == "R" else None

    return define


_MEANINGS = {
    "R": "the rate",
    "c": "the line-of-sight component",
    "m": "the Nakagami parameter",
    "L": "the number of antennas",
    "Delta": "the offset of the SNR in dB",
    "p": "the outage probability",
    "b": "the mean length of a burst of losses",
}


def _adds_gains(link: Link) -> bool:
    return isinstance(link, FadingChannel) and adds_gains(link)


def _remarks(table: LinkFormulas) -> tuple[Remark, ...]:
    usual = {"c": 0, "L": 1, "Delta": 0}
    named: list[tuple[Node, str]] = [(SNR, "the mean SNR")] * ("Delta" in table.taken)
    for family, meaning in _MEANINGS.items():
        if family in table.taken and isinstance(
            symbol := table.parameter(family, J, usual.get(family)), Name
        ):
            named.append((symbol, meaning))
    if table.taken.get("c", {0}) != {0}:
        named.append((Call("marcum", ()), "the Marcum Q-function"))
    if "m" in table.taken or (table.taken.get("c") == {0} and any(map(_adds_gains, table.links))):
        named.append((Call("lowergamma", ()), "the lower incomplete gamma function"))
    return (legend(named),) if named else ()


def with_links(derivation: Derivation, links: Sequence[Link]) -> Derivation:
    """`links` has one for each hop, or just one in a statement for any N."""
    remarks: tuple[Remark, ...] = ()
    if derivation.asymptotic:
        of_links = _high_snr(links)
    else:
        table = LinkFormulas(links)
        for link, hop in {link: hop for hop, link in reversed(list(enumerate(links, 1)))}.items():
            table.failure(link, hop)  # refuse now, not when the formula is first printed
        of_links, remarks = table.define, _remarks(table)

    def define(symbol: Name) -> Node | None:
        found = derivation.define(symbol)
        return of_links(symbol) if found is None else found

    return replace(derivation, define=define, remarks=(*derivation.remarks, *remarks))
