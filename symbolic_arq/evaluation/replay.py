"""The PDP of a given allocation on traces themselves, with no estimate in between."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from fractions import Fraction

from ..model.chain import Allocation, Chain, require_walkable
from ..model.evidence import chains_by_law, shortfall
from ..model.laws.trace import Trace
from ..model.links import Link
from ..model.wording import sentence
from ..numerics.real import Real
from .pdp import chain_evaluation

_MEANING = "The replay is exact for these packets, over all starting offsets, with the hops independent."


@dataclass(frozen=True)
class Replay:
    """What an allocation would have done on measured packets.

    Attributes
    ----------
    pdp, exact
        The share of packets dropped, to the digits asked for and as a fraction. The fraction is None
        if it is too long to compute.
    per_hop
        The share dropped at each hop.
    independent_pdp
        What independent attempts at the same loss rates would promise.
    q, scheme
        The plan that was replayed.
    links
        The `Trace` of each hop.
    path
        The route's nodes, or None for a chain.
    packets_needed
        If the PDP lies below what traces of this length can show, the least number of packets on each
        link that could show it. Otherwise None, and None too for a PDP of 0.
    notes
        What was assumed, and what the traces cannot show.

    Examples
    --------
    >>> from symbolic_arq import replay
    >>> result = replay(["1100011111", "0111111110"], q=[2, 1])
    >>> result.exact, result.per_hop
    (Fraction(29, 100), (mpf('0.2'), mpf('0.09')))
    """

    pdp: Real
    exact: Fraction | None
    per_hop: tuple[Real, ...]
    independent_pdp: Real
    q: Allocation
    scheme: str
    links: tuple[Link, ...]
    path: tuple[Hashable, ...] | None
    packets_needed: int | None
    notes: tuple[str, ...]


def replayed(
    chain: Chain, digits: int, path: tuple[Hashable, ...] | None, notes: Iterable[str] = ()
) -> Replay:
    """Each hop starts at an offset of its own, so the mean over all offsets is the measured law's PDP."""
    measured = chains_by_law(chain)["measured"]
    require_walkable(measured)
    result = chain_evaluation(measured, digits)
    assert result.pdp_by_law is not None
    short, notes = shortfall(chain.links, result.pdp), [*notes, _MEANING]
    if modelled := [str(hop) for hop, link in enumerate(chain.links, 1) if not isinstance(link, Trace)]:
        notes.append(f"Where a hop has no trace, its model stands in: hop {', '.join(modelled)}.")
    if any(isinstance(link, Trace) and not link.lost for link in chain.links):
        notes.append("Where a trace shows no loss, the PDP under independence takes its outage's 95% bound.")
    notes += map(sentence, filter(None, [measured.never_delivers(), short.note]))
    return Replay(
        pdp=result.pdp,
        exact=result.exact,
        per_hop=result.per_hop,
        independent_pdp=result.pdp_by_law["independent"],
        q=chain.q,
        scheme=chain.scheme.name,
        links=measured.links,
        path=path,
        packets_needed=short.packets_needed,
        notes=tuple(notes),
    )
