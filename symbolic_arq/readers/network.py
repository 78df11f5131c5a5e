"""A measured network, from a K7 trace or a plain table of src, dst and pdr."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import networkx as nx

from .. import limits
from ..errors import InputError, one_of, quoted
from ..model.wording import counted, link_name, percent
from ..numerics.binomial import to_confidence
from ..numerics.numbers import NumberLike
from .columns import SHARES, Layout
from .measurements import Measurements, Pair, without_point
from .pooling import ASSUMED_PACKETS, DEFAULT_CONFIDENCE, Tally, best_heard, edge_of
from .sources import Source
from .table import open_table

_LAYOUT = Layout(
    {
        **SHARES,
        "src": ["source", "from", "sender"],
        "dst": ["destination", "dest", "to", "target", "receiver"],
        "tx_count": ["packets", "sent", "packets sent"],
        "datetime": ["timestamp"],
        "channel": ["channels"],
    },
    lambda keys: "src" in keys and "dst" in keys and any(key in keys for key in SHARES),
    "the columns src, dst and pdr",
)


def _edges(
    found: Measurements, silence_is_loss: bool, confidence: Fraction | None
) -> Iterator[tuple[str, str, dict[str, Any]]]:
    for tallies in (found.single, found.summary):
        by_sender: dict[str, dict[str, Tally]] = defaultdict(dict)
        for (sender, receiver), tally in tallies.items():
            by_sender[sender][receiver] = tally
        for sender, links in by_sender.items():
            best = best_heard(links.values())
            for receiver, tally in links.items():
                if tallies is found.single or (sender, receiver) not in found.single:
                    what = f"{found.table.text.label}: the link {link_name(sender, receiver)}"
                    yield (
                        sender,
                        receiver,
                        edge_of(tally, best if silence_is_loss else tally, confidence, what),
                    )


def _notes_on_rows(found: Measurements) -> Iterator[str]:
    for reason, rows in found.skipped.items():
        yield f"Left out: {counted(rows, 'row')} {reason}."
    if summaries := sum(tally.rows for pair, tally in found.summary.items() if pair in found.single):
        yield f"Left out: {counted(summaries, 'row')} on several channels, which only sum up the other rows."
    alone: list[Pair] = [
        p for p, tally in found.summary.items() if p not in found.single and tally.outage < 1
    ]
    if alone:
        yield (
            f"For {counted(len(alone), 'link')} there are only rows on several channels. "
            "Such a row may average just the channels that were heard, and so understate the outage."
        )
    if mixed := sum(tally.uncounted for tally in found.single.values() if tally.rows > 1):
        yield f"For lack of a tx_count, {counted(mixed, 'row')} had the weight of their link's average row."
    if found.in_rounds and found.table.text.unended_row:
        yield f"Row {found.table.text.unended_row} has no line end, so the trace may be truncated."


def _notes_on_links(graph: nx.DiGraph, confidence: Fraction | None) -> Iterator[str]:
    edges = [edge for _, _, edge in graph.edges(data=True)]
    if silent := sum(edge["silent_rounds"] > 0 for edge in edges):
        yield (
            f"Silent rounds count as lost on {counted(silent, 'link')}, against each sender's best-heard "
            "link. --missing ignore uses only the rows present."
        )
    bounded = [edge for edge in edges if edge["confidence"]]
    if confidence:
        yield f"Every outage is an upper bound at {percent(confidence)} confidence, link by link."
    elif bounded:
        yield (
            f"No loss was seen on {counted(len(bounded), 'link')}. The outage there is an upper bound at "
            f"{percent(DEFAULT_CONFIDENCE)} confidence."
        )
    if assumed := sum(edge["sent"] is None for edge in bounded):
        yield (
            f"For lack of a packet count, that bound assumes {ASSUMED_PACKETS} packets to a row on "
            f"{counted(assumed, 'link')}. Add a column tx_count to give the true number."
        )
    spellings: dict[str, str] = {}
    for node in graph:
        loosely = "".join(unicodedata.normalize("NFKC", without_point(node)).casefold().split()).strip(
            ".,;:'"
        )
        if (other := spellings.setdefault(loosely, node)) != node:
            yield f"{quoted(other)} and {quoted(node)} are taken as two nodes."
            break


def read_network(
    source: Source,
    *,
    missing: str = "lost",
    confidence: NumberLike | None = None,
    encoding: str | None = None,
) -> nx.DiGraph:
    """Read a K7 trace or a table of `src`, `dst` and `pdr`, plain or gzipped. Nodes are text.

    Rows are pooled by packet count. In a trace measured in rounds, a round in which a link has no
    row counts as lost, unless `missing` is "ignore". Where no loss was seen, the outage is a 95%
    upper bound; `confidence` puts a bound at that level on every link.

    Each edge has `outage`, and behind it `measured`, `confidence`, `sent`, `lost`, `rows` and
    `silent_rounds`. `graph.graph["notes"]` says what was assumed or left out.

    >>> from io import StringIO
    >>> graph = read_network(StringIO("src,dst,pdr,tx_count\\na,b,0.9,300\\na,b,0.5,100\\n"))
    >>> graph["a"]["b"]["outage"], graph["a"]["b"]["sent"]
    (Fraction(1, 5), 400)
    """
    missing = one_of(missing, ("lost", "ignore"), "treatment of missing rows")
    level = None if confidence is None else to_confidence(confidence)
    with open_table(source, _LAYOUT, limits.TRACE_BYTES, encoding) as table:
        found = Measurements(table)
    graph = nx.DiGraph()
    graph.add_edges_from(_edges(found, found.in_rounds and missing == "lost", level))
    if not graph:
        raise InputError(f"{table.text.label} has no measured link between two nodes. Add a row for each.")
    if not found.in_rounds:
        table.note_unread_columns()
    graph.graph["notes"] = (
        *table.text.notes.values(),
        *_notes_on_rows(found),
        *_notes_on_links(graph, level),
    )
    return graph
