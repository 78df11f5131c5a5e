"""The maps of community meshes: NetJSON, Meshviewer and OLSR."""

from ...errors import InputError, quoted
from ..columns import Layout
from ..formats.documents import Object
from ..notes import Notes
from .graphs import Graph, link_object

# The node that reports an entry, and its neighbour.
_OLSR_TABLES = {"topology": ("lastHopIP", "destinationIP"), "links": ("localIP", "remoteIP")}


def _type(top: Object) -> str:
    kind = top.get("type")
    return kind.strip().lower() if isinstance(kind, str) else ""


def sole_graph(top: Object, label: str) -> Object:
    """The NetworkGraph in a NetJSON collection."""
    members = top.get("collection")
    if _type(top) != "networkcollection" or type(members) is not list:
        return top
    graphs = [each for each in members if type(each) is Object and _type(each) == "networkgraph"]
    if len(graphs) != 1:
        raise InputError(f"{label} is a NetJSON collection of {len(graphs)} graphs. Give one NetworkGraph.")
    return graphs[0]


def netjson(top: Object, links: list[Object], layout: Layout, notes: Notes) -> Graph | None:
    """ETX is 1/(forward × reverse delivery), so it holds both ways, whatever direction is listed."""
    if _type(top) != "networkgraph":
        return None
    metric = top.get("metric")
    is_etx = isinstance(metric, str) and metric.strip().lower().startswith("etx")
    if not (is_etx or layout.identify("cost")):
        raise InputError(
            f"{notes.label} is NetJSON with the metric {quoted(metric)}, which gives no delivery ratio. "
            "Export it with the metric ETX, or say what its costs are with --quality."
        )
    key = "etx" if is_etx else "cost"
    objects = [link_object(link.get("source"), link.get("target"), (key, link.get("cost"))) for link in links]
    return Graph(objects, None, parallel=True)


def meshviewer(links: list[Object], notes: Notes) -> Graph | None:
    """Each end reports the transmit quality of its own packets: `source_tq` is from source to target."""
    if not any({"source_tq", "target_tq"} & {*link.names} for link in links):
        return None
    notes.add(
        "format",
        "The delivery ratio is source_tq from source to target, and target_tq back. "
        "Both are the routing protocol's estimates.",
    )
    objects = [
        link_object(link.get(sender), link.get(receiver), ("pdr", link.get(f"{sender}_tq")))
        for link in links
        for sender, receiver in (("source", "target"), ("target", "source"))
    ]
    return Graph(objects, False, parallel=True)


def olsr(top: Object, notes: Notes) -> Graph | None:
    """A node measures `linkQuality` on what it hears, and is told `neighborLinkQuality` of what it sends."""
    for table, ends in _OLSR_TABLES.items():
        entries = top.get(table)
        if (
            type(entries) is list
            and entries
            and all(type(e) is Object and {*ends} <= {*e.names} for e in entries)
        ):
            break
    else:
        return None
    notes.add(
        "format",
        f"The delivery ratio is neighborLinkQuality from {ends[0]} to {ends[1]}, and linkQuality back. "
        "Where both ends report a direction, the receiver's own measurement is used.",
    )
    heard = [link_object(e.get(ends[1]), e.get(ends[0]), ("pdr", e.get("linkQuality"))) for e in entries]
    told = [
        link_object(e.get(ends[0]), e.get(ends[1]), ("pdr", e.get("neighborLinkQuality"))) for e in entries
    ]
    measured = {repr(link[:2]) for link in heard if link.get("pdr") is not None}
    return Graph(heard + [link for link in told if repr(link[:2]) not in measured], False, parallel=True)
