"""A user's graph, checked and reduced to the links that a route could use."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

from .. import limits
from ..errors import InfeasibleError, InputError, LimitError, quoted
from ..model.links import Link, exact_floor, to_link
from ..model.wording import link_name
from ..numerics.numbers import to_probability
from ..readers.table import AGREEMENT
from .laws import LogLaw, log_laws

# The two nodes, the link, and the attributes of the user's edge.
Edge = tuple[Hashable, Hashable, Link, Mapping[str, Any]]


@dataclass(eq=False, slots=True)
class Arc:
    """A link in one direction. Parallel links are separate arcs, since neither law may be the better."""

    tail: Hashable
    head: Hashable
    law: LogLaw
    attributes: Mapping[str, Any]


Path = tuple[Arc, ...]


def nodes_of(path: Path) -> tuple[Hashable, ...]:
    return path[0].tail, *(arc.head for arc in path)


def network_of(ends: Iterable[Hashable], arcs: Iterable[Arc]) -> nx.DiGraph:
    """A directed graph with a list of `arcs` on each edge."""
    parallel: dict[tuple[Hashable, Hashable], list[Arc]] = {}
    for arc in arcs:
        parallel.setdefault((arc.tail, arc.head), []).append(arc)
    network = nx.DiGraph()
    network.add_nodes_from(ends)
    network.add_edges_from((*nodes, {"arcs": listed}) for nodes, listed in parallel.items())
    return network


def all_arcs(network: nx.DiGraph) -> Iterator[Arc]:
    return (arc for _, _, arcs in network.edges(data="arcs") for arc in arcs)


def by_lightest_arc(
    weight: Callable[[Arc], float],
) -> Callable[[Hashable, Hashable, Mapping[str, list[Arc]]], float]:
    """An edge's weight, as networkx asks for it."""
    return lambda u, v, edge: min(map(weight, edge["arcs"]))


def _link_of(attributes: Mapping[str, Any], name: str) -> Link:
    given: list[Any] = [attributes.get(key) for key in ("link", "outage", "pdr")]
    link, outage, pdr = given
    if (link is None) == (outage is None and pdr is None):
        raise InputError(f"The edge {name} needs exactly one of the attributes outage, pdr and link.")
    if pdr is None:
        return to_link(outage if link is None else link, f"The outage of the edge {name}")
    failures = 1 - to_probability(pdr, f"The pdr of the edge {name}")
    stated = failures if outage is None else to_probability(outage, f"The outage of the edge {name}")
    if abs(stated - failures) > AGREEMENT:
        raise InputError(f"The outage and the pdr of the edge {name} do not add up to 1. Keep one of them.")
    return stated


def edges_of(graph: nx.Graph) -> list[Edge]:
    """Each link between two nodes. That of an undirected graph comes in both directions."""
    if graph.number_of_edges() > limits.NETWORK_LINKS:
        raise LimitError(
            f"The network has more than {limits.NETWORK_LINKS:,} links, the limit. Use a subgraph."
        )
    edges = [(u, v, _link_of(data, link_name(u, v)), data) for u, v, data in graph.edges(data=True) if u != v]
    return edges if graph.is_directed() else edges + [(v, u, link, data) for u, v, link, data in edges]


def usable_network(edges: list[Edge], source: Hashable, destination: Hashable) -> nx.DiGraph:
    live = [edge for edge in edges if exact_floor(edge[2]) != 1]
    laws = log_laws([link for _, _, link, _ in live])
    arcs = (Arc(u, v, law, data) for (u, v, _, data), law in zip(live, laws, strict=True))
    usable = network_of(
        [source, destination], (a for a in arcs if a.head != source and a.tail != destination)
    )
    if not nx.has_path(usable, source, destination):
        graph = nx.DiGraph([edge[:2] for edge in edges])
        graph.add_nodes_from([source, destination])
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
