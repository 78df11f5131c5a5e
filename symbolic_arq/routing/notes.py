"""What a user must know to trust a route."""

from collections.abc import Iterator
from fractions import Fraction

from ..model.evidence import any_traces
from ..model.wording import counted, link_name, percent
from ..readers.networks.pooling import ASSUMED_PACKETS
from .network import Path
from .search import RouteSearch

_BURSTS = "Bursty links violate that, and can drop far more packets."


def on_hops(path: Path) -> Iterator[str]:
    bounded = []
    for hop, arc in enumerate(path, 1):
        name, edge = f"Hop {hop} ({link_name(arc.tail, arc.head)})", arc.attributes
        level, sent = edge.get("confidence"), edge.get("sent")
        if isinstance(level, Fraction) and edge.get("measured") == 0:
            packets = f"an assumed {ASSUMED_PACKETS} packets to a row"
            packets = counted(sent, "packet") if isinstance(sent, int) else packets
            yield (
                f"{name} lost none of {packets}, "
                f"so its outage is an upper bound at {percent(level)} confidence."
            )
        elif isinstance(level, Fraction):
            bounded.append((hop, level))
        elif arc.law.link == 0:
            yield f"{name} is given as perfect. If that is a measurement, give it an upper bound instead."
    if bounded:
        hops = f"hop{'s' * (len(bounded) > 1)} {', '.join(str(hop) for hop, _ in bounded)}"
        yield f"On {hops}, the outage is an upper bound at {percent(min(c for _, c in bounded))} confidence."


def verdict(search: RouteSearch) -> str:
    if search.doubt:
        tried = counted(len(search.tried), "candidate")
        return f"The route is the best of {tried}, and is not proven best ({search.doubt})."
    if any_traces(search.best.chain.links):
        return "The route is proven best for the model."
    return "The route is proven best: no other route does better."


def on_independence(path: Path) -> Iterator[str]:
    hops = [str(hop) for hop, arc in enumerate(path, 1) if arc.law.independent]
    if len(hops) == len(path):
        yield f"Attempts are taken as independent. {_BURSTS}"
    elif hops:
        yield f"On hop{'s' * (len(hops) > 1)} {', '.join(hops)}, attempts are taken as independent. {_BURSTS}"
