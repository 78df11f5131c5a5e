"""A network's traces: how they are read, and the part of each that is held out."""

from fractions import Fraction

from ..errors import InputError
from ..model.evidence import any_traces
from ..model.laws.trace import Trace, TraceLaw
from ..model.links import Link
from ..model.wording import link_name
from ..numerics.numbers import NumberLike, to_probability
from ..numerics.text import plain
from .network import Edge

# The attribute under which an arc keeps the packets that the plan has not seen.
HELD_OUT = "held out"


def to_share(hold_out: NumberLike) -> Fraction:
    share = to_probability(hold_out, "The share to hold out")
    if share in (0, 1):
        raise InputError(f"Holding out {plain(share)} leaves one part empty. Use a share such as 0.5.")
    return share


def prepared(
    edges: list[Edge], law: TraceLaw | None, spacing: int | None, hold_out: Fraction | None
) -> list[Edge]:
    """The edges with their traces as the plan sees them."""
    if law is None and spacing is None and hold_out is None:
        return edges
    if not any_traces(link for _, _, link, _ in edges):
        raise InputError(
            "A law, a spacing and a share to hold out apply to per-packet traces, and this network has none. "
            "Give a column received, or leave them out."
        )

    def seen(edge: Edge) -> Edge:
        sender, receiver, link, attributes = edge
        held_out: Link = link
        if isinstance(link, Trace):
            try:
                link = link.replace(law=law, spacing=spacing)
                link, held_out = (link, link) if hold_out is None else link.split(hold_out)
            except InputError as error:
                raise type(error)(f"The link {link_name(sender, receiver)}: {error}") from None
        return sender, receiver, link, {**attributes, HELD_OUT: held_out}

    return list(map(seen, edges))
