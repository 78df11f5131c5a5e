"""A measured network, from any of the formats that people have."""

from typing import Literal

import networkx as nx

from ..errors import InputError, one_of
from ..model.laws.trace import TraceLaw
from ..numerics.binomial import to_confidence
from ..numerics.numbers import NumberLike
from .networks.detection import open_network
from .networks.edges import apply_direction, logged_edges, note_pooled_columns, pooled_edges
from .networks.measurements import Measurements
from .networks.notes import notes_on_bounds, notes_on_nodes, notes_on_rows, notes_on_silence
from .opening import TableLike
from .packets.flags import is_log
from .packets.received import to_trace_options


def read_network(
    source: TableLike | nx.Graph,
    *,
    missing: Literal["lost", "ignore"] = "lost",
    confidence: NumberLike | None = None,
    encoding: str | None = None,
    spacing: int | None = None,
    law: TraceLaw | None = None,
    sent: int | None = None,
    direction: Literal["one-way", "two-way"] | None = None,
    quality: Literal["pdr", "outage", "etx"] | None = None,
) -> nx.DiGraph:
    """Read a measured network. Its nodes are text.

    A link's rows are pooled by packet count. Where no loss was seen, the outage is a 95% upper bound.
    Links without a quality are left out. An `InputWarning` says where another reading would change
    the answer.

    Parameters
    ----------
    source
        A table of `src`, `dst` and `pdr` (or `outage`, `etx` or a channel), a per-packet log, a K7 trace,
        node-link JSON, GraphML, an edge list, NetJSON, a Meshviewer map or OLSR's topology: as a path,
        an open file, or "-" for standard input. Or a DataFrame, a mapping, or a networkx graph.
    missing
        In a table that was measured in rounds, a round in which a link has no row counts as "lost".
        "ignore" uses only the rows present.
    confidence
        Give each link the upper bound on its outage at this level, such as 0.95.
    encoding
        The file's code page, if it is not Unicode.
    spacing, law
        For a per-packet log: as for `Trace`.
    sent
        For a per-packet log: the packets sent on each link, so that losses at its ends are counted.
    direction
        Whether a link that is listed in one direction also works in the other. By default the format decides.
    quality
        What the values named `weight` or `cost` are, or the third column of an edge list.

    Returns
    -------
    networkx.DiGraph
        Each edge has `outage`, or `link` if it is a `Trace`, a `Gilbert` link or a channel. A measured
        edge has `measured`, `confidence`, `sent` and `lost` too, and a pooled one `rows` and
        `silent_rounds`. `graph.graph["notes"]` says what was assumed or left out.

    Examples
    --------
    >>> from io import StringIO
    >>> graph = read_network(StringIO("src,dst,pdr,tx_count\\na,b,0.9,300\\na,b,0.5,100\\n"))
    >>> graph["a"]["b"]["outage"], graph["a"]["b"]["sent"]
    (Fraction(1, 5), 400)
    """
    rule = one_of(missing, ("lost", "ignore"), "treatment of missing rows")
    level = None if confidence is None else to_confidence(confidence)
    ways = None if direction is None else one_of(direction, ("one-way", "two-way"), "direction")
    weights = None if quality is None else one_of(quality, ("pdr", "outage", "etx"), "quality")
    traces, network, remarks = to_trace_options(spacing, law, sent), nx.DiGraph(), []
    with open_network(source, encoding, weights) as (table, graph):
        label = table.notes.label
        if is_log(table):
            if level or rule != "lost":
                option = "--confidence" if level else "--missing"
                raise InputError(f"{label} is a per-packet log, to which {option} does not apply. Drop it.")
            network.add_edges_from(logged_edges(table, traces))
        else:
            traces.require_unused(label)
            found = Measurements(table, graph.parallel)
            network.add_edges_from(pooled_edges(found, found.rounds.shown and rule == "lost", level))
            note_pooled_columns(found)
            remarks = [*notes_on_rows(found), *notes_on_silence(found, network, rule)]
    if not network:
        raise InputError(
            " ".join([f"{label} has no measured link between two nodes.", *remarks, "Add a row for each."])
        )
    remarks += [*notes_on_bounds(network, level), *notes_on_nodes(network)]
    apply_direction(network, graph, ways, table.notes)
    network.graph["notes"] = (*table.notes.delivered(), *remarks)
    return network
