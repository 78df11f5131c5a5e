"""The formats that networkx writes: node-link JSON, GraphML and edge lists."""

import re
import warnings
from typing import NamedTuple

import networkx as nx

from ...errors import InputError, printable
from ...model.wording import link_name
from ..cells import looks_numeric
from ..formats.documents import Object, as_document
from ..notes import Notes

_NODE = r"""(\([^()]*\)|[^\s,;|{(]+)"""
_WITH_DATA = re.compile(r"\s*([^{]+?)([\s,;|])\s*(\{(?:.*:.*)?\})\s*")
_ENDS = re.compile(rf"{_NODE}[\s,;|]+{_NODE}")
_WITH_WEIGHT = re.compile(rf"\s*{_ENDS.pattern}[\s,;|]+([^\s,;|]+)\s*")
# How NumPy's numbers and fractions print, which networkx writes but cannot read back.
_REPRS = {r"np\.\w+\(([^()]*)\)": r"\1", r"Fraction\((\d+), (\d+)\)": r"'\1/\2'", r": (nan|inf)\b": ": None"}


class Graph(NamedTuple):
    """An object for each link. Of `parallel` links only the best is used.

    `two_way` is None where the quality holds both ways by its nature. `unstated` says that it is a guess.
    """

    links: list[Object]
    two_way: bool | None
    parallel: bool = False
    unstated: bool = False


def link_object(sender: object, receiver: object, *values: tuple[str, object]) -> Object:
    return Object([("source", _node(sender)), ("target", _node(receiver)), *values])


def _node(name: object) -> object:
    """A node that was a tuple, as in a grid, is a list in JSON."""
    if type(name) is list and all(isinstance(part, str) for part in name):
        return f"({', '.join(name)})"
    return name


def listed_links(top: Object) -> list[Object] | None:
    """The objects under `links` or `edges`, if they have a source and a target."""
    lists = [value for key, value in top if key in ("links", "edges") and type(value) is list and value]
    if len(lists) == 1 and all(
        type(link) is Object and {"source", "target"} <= {*link.names} for link in lists[0]
    ):
        return lists[0]
    return None


def node_link(top: Object, links: list[Object], notes: Notes) -> Graph | None:
    nodes, directed = top.get("nodes"), top.get("directed")
    if not isinstance(directed, bool | None):
        raise InputError(f"{notes.label}: directed must be true or false.")
    if directed is None and type(nodes) is not list:
        return None
    listed = nodes if type(nodes) is list else []
    ids = [_node(node.get("id")) for node in listed if type(node) is Object]
    by_place = {str(place): name for place, name in enumerate(ids) if isinstance(name, str)}
    ends = {str(link.get(end)) for link in links for end in ("source", "target")}
    if ends <= by_place.keys() and not ends <= set(by_place.values()):  # as networkx 1 and D3 write them
        notes.add("places", "Each source and target was read as a place in the list of nodes.")
    else:
        by_place = {}
    shared = [member for member in top if member[0] in ("tx_count", "packets", "sent")]
    objects = [
        link_object(
            by_place.get(str(link.get("source")), link.get("source")),
            by_place.get(str(link.get("target")), link.get("target")),
            *(member for member in [*link, *shared] if member[0] not in ("source", "target", "key")),
        )
        for link in links
    ]
    return Graph(objects, directed is False, top.get("multigraph") is True, unstated=directed is None)


def from_networkx(graph: nx.Graph, label: str) -> Graph:
    default = graph.graph.get("edge_default", {})
    objects = [
        link_object(str(u), str(v), *as_document({**default, **data}, label))
        for u, v, data in graph.edges(data=True)
    ]
    return Graph(objects, not graph.is_directed(), graph.is_multigraph())


def is_xml(first: str) -> bool:
    return bool(re.match(r"\s*<(\?xml|!|graphml)", first))


def graphml(text: str, label: str) -> Graph:
    from defusedxml import DefusedXmlException, ElementTree

    try:
        root = ElementTree.fromstring(text := text.lstrip())  # which refuses entities before networkx parses
        if sum(child.tag.rpartition("}")[2] == "graph" for child in root) != 1 or "graphml" not in root.tag:
            raise ValueError("it must hold one graph")
        with warnings.catch_warnings(action="ignore"):  # about ports, and keys without a type
            return from_networkx(nx.parse_graphml(text), label)
    except DefusedXmlException:
        raise InputError(
            f"{label} declares XML entities, which are not expanded. Write their values out."
        ) from None
    except RecursionError:
        raise InputError(f"{label} is nested too deeply. Give one flat graph.") from None
    except (SyntaxError, ValueError, TypeError, LookupError, AttributeError, nx.NetworkXError) as error:
        cause = printable(str(error))[:200].rstrip(".")
        raise InputError(f"{label} cannot be read as GraphML: {cause}. Export it again.") from None


def has_edge_data(first: str) -> bool:
    return bool(_WITH_DATA.fullmatch(first))


def is_weighted_edge(line: str) -> bool:
    found = _WITH_WEIGHT.fullmatch(line)
    return bool(found and looks_numeric(found[3]))


def _edge(line: str) -> Object:
    if is_weighted_edge(line) and (weighted := _WITH_WEIGHT.fullmatch(line)):
        return link_object(weighted[1], weighted[2], ("weight", weighted[3]))
    if not (found := _WITH_DATA.fullmatch(line)):
        raise ValueError
    ends, data = _ENDS.fullmatch(found[1]), found[3]
    sender, receiver = ends.groups() if ends else found[1].split(found[2])
    for pattern, literal in _REPRS.items():
        data = re.sub(pattern, literal, data)
    [(_, _, values)] = nx.parse_edgelist([f"u\0v\0{data}"], comments="\1", delimiter="\0").edges(data=True)
    return link_object(sender, receiver, *as_document(values, link_name(sender, receiver)))


def edge_list(lines: list[str], label: str) -> Graph:
    """The format does not say whether it is directed, but an undirected graph lists no pair both ways."""
    objects = []
    for row, line in enumerate(lines, 1):
        if line.strip() and not line.lstrip().startswith("#"):
            try:
                objects.append(_edge(line))
            except (ValueError, TypeError, RecursionError):
                raise InputError(
                    f"{label}, row {row} is not an edge. "
                    f"Write two nodes and their data, as in a b {{'pdr': 0.9}}."
                ) from None
    pairs = {(link[0][1], link[1][1]) for link in objects}
    is_directed = any(u != v and (v, u) in pairs for u, v in pairs)
    return Graph(objects, not is_directed, parallel=True, unstated=not is_directed)
