"""Which format a network is in, and the table of its links."""

from collections.abc import Iterator
from contextlib import contextmanager

import networkx as nx

from ... import limits
from ...errors import InputError
from ...model.wording import link_name
from ..columns import Layout
from ..formats.documents import Object
from ..formats.header import NoHeadingsError
from ..formats.json_rows import document_table
from ..layouts import network_layout
from ..notes import Notes
from ..opening import Content, TableLike, opened
from ..table import Table
from . import graphs, meshes
from .graphs import Graph

_WEIGHTS = "If a weight is the link's quality, say which with --quality pdr, outage or etx."


def _in_document(top: Object, layout: Layout, notes: Notes) -> Graph | None:
    top = meshes.sole_graph(top, notes.label)
    if (links := graphs.listed_links(top)) is None:
        return meshes.olsr(top, notes)
    is_plain = any(layout.suffices(link.names, firmly=True) for link in links)
    special = (
        None if is_plain else meshes.netjson(top, links, layout, notes) or meshes.meshviewer(links, notes)
    )
    return special or graphs.node_link(top, links, notes)


def _graph_in(content: Content, layout: Layout) -> Graph | None:
    if type(content.document) is Object:
        return _in_document(content.document, layout, content.notes)
    if lines := content.lines:
        first = next((line for line in lines.filled if not line.lstrip().startswith("#")), "")
        if graphs.is_xml(first):
            return graphs.graphml("".join(lines.whole()), content.notes.label)
        if graphs.has_edge_data(first):
            return graphs.edge_list(lines.whole(), content.notes.label)
    return None


def _table_of(graph: Graph, layout: Layout, notes: Notes) -> Table:
    try:
        table = document_table(graph.links, layout, notes)
    except NoHeadingsError as error:
        raise InputError(f"{error} {_WEIGHTS}") from None
    table.row_name = lambda row: f"link {link_name(*(end for _, end in graph.links[row - 1][:2]))}"
    return table


def _read(content: Content, layout: Layout) -> tuple[Table, Graph]:
    if graph := _graph_in(content, layout):
        return _table_of(graph, layout, content.notes), graph
    try:
        table = content.table(layout)
    except NoHeadingsError as error:
        edges = [line for line in content.lines.filled if line[0] != "#"] if content.lines else []
        if not (content.lines and edges and all(map(graphs.is_weighted_edge, edges))):
            raise InputError(f"{error} {_WEIGHTS * ('weight' in str(error).lower())}".rstrip()) from None
        if not layout.identify("weight"):
            raise InputError(
                f"{content.notes.label} is an edge list that does not say what its third column is. "
                "Say so with --quality pdr, outage or etx, or put a header such as src dst pdr above it."
            ) from None
        graph = graphs.edge_list(content.lines.whole(), content.notes.label)
        return _table_of(graph, layout, content.notes), graph
    content.limit(limits.TRACE_BYTES)
    return table, Graph([], two_way=False)


@contextmanager
def open_network(
    source: TableLike | nx.Graph, encoding: str | None, quality: str | None
) -> Iterator[tuple[Table, Graph]]:
    """The links as a table, and what their format says of direction and of parallel links."""
    layout = network_layout(quality)
    if isinstance(source, nx.Graph):
        notes = Notes("The graph")
        graph = graphs.from_networkx(source, notes.label)
        yield _table_of(graph, layout, notes), graph
        return
    with opened(source, encoding) as content:
        yield _read(content, layout)
