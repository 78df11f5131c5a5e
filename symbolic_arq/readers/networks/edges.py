"""A network's edges, from pooled measurements or from per-packet logs."""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

import networkx as nx

from ... import limits
from ...errors import InputError
from ...model.wording import counted, link_name
from ..notes import Notes
from ..packets.flags import has_row_per_packet
from ..packets.received import TraceOptions, is_packet_string
from ..table import Table
from ..unread import note_columns
from .graphs import Graph
from .measurements import Measurements
from .pooling import Tally, best_heard, edge_of, too_many_links

Edge = tuple[str, str, dict[str, object]]


def pooled_edges(found: Measurements, silence_is_loss: bool, confidence: Fraction | None) -> Iterator[Edge]:
    label = found.table.notes.label
    for tallies in (found.single, found.summary):
        by_sender: dict[str, dict[str, Tally]] = defaultdict(dict)
        for (sender, receiver), tally in tallies.items():
            by_sender[sender][receiver] = tally
        for sender, links in by_sender.items():
            in_rounds = [tally for tally in links.values() if tally.on_channels and silence_is_loss]
            best = best_heard(in_rounds) if in_rounds else None
            for receiver, tally in links.items():
                if tallies is found.single or (sender, receiver) not in found.single:
                    what = f"{label}: the link {link_name(sender, receiver)}"
                    yield (
                        sender,
                        receiver,
                        edge_of(tally, best if best and tally.on_channels else tally, confidence, what),
                    )
    for pair, link in found.modelled.items():
        if pair in found.single or confidence:
            cure = "Drop --confidence" if confidence else "It has a measurement too. Keep one"
            raise InputError(f"{label}: the link {link_name(*pair)} is given as a channel. {cure}.")
        yield *pair, {"link": link}


def note_pooled_columns(found: Measurements) -> None:
    table = found.table
    if 0 < found.readings.best_pdr <= Fraction(1, 100):
        message = "No delivery ratio is above 0.01, so the values may have been divided by 100."
        table.notes.add("hundredth", message, doubtful=True)
    if not found.rounds.is_trace:
        settings = ["rate", "fading", "combining", "antennas", "blocklength"] * bool(found.modelled)
        note_columns(
            table,
            ["tx_count", "mean_burst", *settings],
            ["burst", "direct", "symmetric", "reverse"],
            lambda cell: is_packet_string(cell) or cell.strip().lower() in ("directed", "undirected"),
        )


def logged_edges(table: Table, options: TraceOptions) -> Iterator[Edge]:
    from ..packets.log import read_packet_rows, read_strings

    by_rows = has_row_per_packet(table)
    logged = read_packet_rows(table, ["src", "dst"], options) if by_rows else read_strings(table, options)
    if len(logged) > limits.NETWORK_LINKS:
        raise too_many_links(table.notes.label)
    if loops := sum(sender == receiver for sender, receiver in logged):
        table.notes.add("loops", f"Left out: {counted(loops, 'link')} from a node to itself.")
    for (sender, receiver), (trace, *_) in logged.items():
        if sender != receiver:
            counts = {"sent": trace.sent, "lost": trace.lost, "measured": Fraction(trace.lost, trace.sent)}
            yield sender, receiver, {"link": trace, "confidence": None, **counts}


def apply_direction(network: nx.DiGraph, graph: Graph, direction: str | None, notes: Notes) -> None:
    """Add the way back of each two-way link. `direction` is the user's word, which overrules the file's."""
    two_way = graph.two_way is not False if direction is None else direction == "two-way"
    one_way = [(u, v, edge) for u, v, edge in network.edges(data=True) if not network.has_edge(v, u)]
    if direction is None and one_way and (graph.unstated or graph.two_way is None):
        assumed, other = ("two-way", "one-way") if two_way else ("one-way", "two-way")
        notes.add(
            "direction",
            f"The file does not say whether its links are directed. Those listed in one direction only are "
            f"taken as {assumed}. If they are {other}, give --direction {other}.",
            doubtful=graph.unstated,
        )
    if not two_way:
        return
    if graph.parallel and graph.two_way:  # either listing of an undirected pair may be the better link
        for u, v, edge in list(network.edges(data=True)):
            if network.has_edge(v, u) and edge.get("measured", 1) < network[v][u].get("measured", 0):
                network.remove_edge(v, u)
                one_way.append((u, v, edge))
    network.add_edges_from((v, u, edge) for u, v, edge in one_way)
