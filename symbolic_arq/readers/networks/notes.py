"""What a user must know about how a network's rows became its links."""

import unicodedata
from collections.abc import Iterator
from fractions import Fraction

import networkx as nx

from ...errors import quoted
from ...model.wording import counted, link_name, percent
from ..cells import without_point
from .measurements import Measurements
from .pooling import ASSUMED_PACKETS, DEFAULT_CONFIDENCE


def notes_on_rows(found: Measurements) -> Iterator[str]:
    for reason, rows in found.skipped.items():
        yield f"Left out: {counted(rows, 'row')} {reason}."
    if summaries := sum(tally.rows for pair, tally in found.summary.items() if pair in found.single):
        yield f"Left out: {counted(summaries, 'row')} on several channels, which only sum up the other rows."
    alone = [p for p, tally in found.summary.items() if p not in found.single and tally.outage < 1]
    if alone:
        yield (
            f"For {counted(len(alone), 'link')} there are only rows on several channels. "
            "Such a row may average just the channels that were heard, and so understate the outage."
        )
    if mixed := sum(tally.uncounted for tally in found.single.values() if tally.rows > 1):
        yield f"For lack of a tx_count, {counted(mixed, 'row')} had the weight of their link's average row."
    if found.rounds.is_trace and (row := found.table.unended_row()):
        yield f"Row {row} has no line end, so the trace may be truncated."


def notes_on_silence(found: Measurements, graph: nx.DiGraph, missing: str) -> Iterator[str]:
    """How much the rule on silent rounds changed, or why it was not applied."""
    changes = []
    for sender, receiver, edge in graph.edges(data=True):
        if edge.get("silent_rounds"):
            heard = (found.single.get((sender, receiver)) or found.summary[sender, receiver]).outage
            changes.append((float(edge["measured"] - heard), float(heard), link_name(sender, receiver)))
    if changes:
        (rise, before, name), mean = max(changes), sum(change[0] for change in changes) / len(changes)
        yield (
            f"Silent rounds count as lost on {counted(len(changes), 'link')}, against each sender's "
            f"best-heard link. That raises their outage by about {mean:.3g} on average, and most on {name}: "
            f"from about {before:.3g} to {before + rise:.3g}. --missing ignore uses only the rows present."
        )
    elif found.rounds.is_trace and missing == "lost":
        rows = {(sender, tally.rows) for (sender, _), tally in found.single.items()}
        if len(rows) > len(dict(rows)):
            cause = (
                "The file holds health reports" if found.rounds.holds_reports else "The file shows no rounds"
            )
            yield f"{cause}, so a link with few rows has lost nothing by that."


def notes_on_bounds(graph: nx.DiGraph, confidence: Fraction | None) -> Iterator[str]:
    bounded = [edge for _, _, edge in graph.edges(data=True) if edge.get("confidence")]
    rise = max((float((e.get("outage") or e["link"].outage) - e["measured"]) for e in bounded), default=0)
    if confidence:
        yield (
            f"Every outage is an upper bound at {percent(confidence)} confidence, link by link. "
            f"The largest rise over a measured outage is about {rise:.3g}."
        )
    elif bounded:
        yield (
            f"No loss was seen on {counted(len(bounded), 'link')}. The outage there is an upper bound at "
            f"{percent(DEFAULT_CONFIDENCE)} confidence. The largest is about {rise:.3g}."
        )
    if assumed := sum(edge["sent"] is None for edge in bounded):
        yield (
            f"For lack of a packet count, that bound assumes {ASSUMED_PACKETS} packets to a row on "
            f"{counted(assumed, 'link')}. Add a column tx_count to give the true number."
        )


def notes_on_nodes(graph: nx.DiGraph) -> Iterator[str]:
    spellings: dict[str, str] = {}
    for node in graph:
        loosely = "".join(unicodedata.normalize("NFKC", without_point(node)).casefold().split())
        if (other := spellings.setdefault(loosely.strip(".,;:'"), node)) != node:
            yield f"{quoted(other)} and {quoted(node)} are taken as two nodes."
            break
