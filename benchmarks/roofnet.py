"""The Roofnet mesh, and its pairs of nodes that are far apart."""

from functools import cache

import networkx as nx
from support import shared_data

import symbolic_arq as arq

RATES = ("1", "5.5")


@cache
def mesh(rate):
    return arq.read_network(shared_data(f"roofnet/roofnet-{rate}mbps.csv.gz"))


def etx(u, v, edge):
    return 1 / float(1 - edge["measured"])


def far_pairs(graph, weight):
    """The pairs whose lightest route has three hops or more."""
    heard = graph.edge_subgraph((u, v) for u, v, lost in graph.edges(data="measured") if lost < 1)
    return sorted(
        (source, destination)
        for source in heard
        for destination, path in nx.shortest_path(heard, source, weight=weight).items()
        if len(path) > 3
    )
