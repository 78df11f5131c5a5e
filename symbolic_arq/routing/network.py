"""A user's graph, checked and reduced to the links that a route could use."""

import difflib
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import networkx as nx

from .. import limits
from ..allocation.problem import BITS
from ..errors import InfeasibleError, InputError, LimitError, quoted
from ..model.links import Link, exact_outage, link_balls, to_link
from ..model.wording import link_name
from ..numerics.balls import log_of, precision
from ..numerics.numbers import to_probability
from ..readers.cells import trimmed
from ..readers.measurements import without_point
from ..readers.table import AGREEMENT

Path = tuple[Hashable, ...]


class Arc(NamedTuple):
    """A link in one direction. A lower `rank` means a lower outage."""

    link: Link
    rank: int
    log_fail: float
    log_succeed: float
    attributes: Mapping[str, Any]


def _spelling(node: Hashable) -> str:
    try:
        return trimmed(str(node))
    except ValueError:  # Python refuses to print very long integers
        return quoted(node)


def find_node(graph: nx.Graph, node: Any, what: str) -> Hashable:
    """The node itself, or else the one node that is written the same way: "23" finds 23."""
    if node in graph:
        return next(known for known in graph if known is node or (hash(known), known) == (hash(node), node))
    typed = _spelling(node)
    matches = [known for known in graph if _spelling(known) == typed] or [
        known for known in graph if without_point(_spelling(known)) == without_point(typed)
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"The {what} {quoted(node)} could be any of {len(matches)} nodes. Rename them.")
    names = sorted(map(_spelling, graph), key=lambda name: (len(name), name))
    folded = {name.casefold()[:100]: name for name in names[:10_000]}
    close = [] if typed.isdigit() else difflib.get_close_matches(typed.casefold()[:100], folded, n=1)
    hint = "".join(f" Did you mean {quoted(folded[name])}?" for name in close)
    shown = [link_name(name) for name in (names if len(names) <= 12 else [*names[:8], "...", *names[-2:]])]
    raise InputError(
        f"Unknown {what} {quoted(node)}.{hint} "
        f"The network has {len(names):,} nodes: {', '.join(shown) or 'none'}."
    )


def _link_of(attributes: Mapping[str, Any], name: str) -> Link:
    link, outage, pdr = (attributes.get(key) for key in ("link", "outage", "pdr"))
    if (link is None) == (outage is None and pdr is None):
        raise InputError(f"The edge {name} needs exactly one of the attributes outage, pdr and link.")
    if pdr is None:
        return to_link(outage if link is None else link, f"The outage of the edge {name}")
    failures = 1 - to_probability(pdr, f"The pdr of the edge {name}")
    stated = failures if outage is None else to_probability(outage, f"The outage of the edge {name}")
    if abs(stated - failures) > AGREEMENT:
        raise InputError(f"The outage and the pdr of the edge {name} do not add up to 1. Keep one of them.")
    return stated


def _measures(links: set[Link]) -> dict[Link, tuple[int, float, float]]:
    with precision(BITS):
        balls = {link: link_balls(link, BITS) for link in links}
        keys = {link: (fail.mid(), -succeed.mid()) for link, (fail, succeed) in balls.items()}
        measures, rank, last = {}, 0, None
        for link in sorted(links, key=keys.__getitem__):
            rank, last = rank + (keys[link] != last), keys[link]
            fail, succeed = balls[link]
            measures[link] = rank, min(log_of(fail), -1e-200), min(log_of(succeed), 0.0)
    return measures


def usable_network(graph: nx.Graph, source: Hashable, destination: Hashable) -> nx.DiGraph:
    """A directed graph with an `arc` on each edge. Of parallel edges the best is kept."""
    if graph.number_of_edges() > limits.NETWORK_LINKS:
        raise LimitError(
            f"The network has more than {limits.NETWORK_LINKS:,} links, the limit. Use a subgraph."
        )
    edges = [(u, v, _link_of(data, link_name(u, v)), data) for u, v, data in graph.edges(data=True) if u != v]
    if not graph.is_directed():
        edges += [(v, u, link, data) for u, v, link, data in edges]
    measures = _measures({link for _, _, link, _ in edges if exact_outage(link) != 1})
    usable = nx.DiGraph()
    usable.add_nodes_from([source, destination])
    for u, v, link, data in edges:
        if link in measures and v != source and u != destination:
            arc = Arc(link, *measures[link], data)
            if not usable.has_edge(u, v) or arc.rank < usable[u][v]["arc"].rank:
                usable.add_edge(u, v, arc=arc)
    if not nx.has_path(usable, source, destination):
        if nx.has_path(graph, source, destination):
            cause = "every route has a link on which all attempts fail"
        elif nx.has_path(graph, destination, source):
            cause = "links are one-way, and they lead only in the other direction"
        else:
            cause = "no chain of links leads there"
        raise InfeasibleError(
            f"There is no route from {quoted(source)} to {quoted(destination)}: {cause}. "
            "Choose other nodes, or add links."
        )
    return usable


def arcs_along(network: nx.DiGraph, path: Path) -> list[Arc]:
    return [network[u][v]["arc"] for u, v in nx.utils.pairwise(path)]
