"""Replaying a plan on the traces of a chain, or of a route through a network."""

import os
from collections.abc import Collection, Hashable, Iterable
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any, TypeAlias

from ..errors import InputError, quoted
from ..evaluation.replay import Replay, replayed
from ..model.chain import AllocationLike, to_chain
from ..model.containers import has_headings
from ..model.laws.packets import PacketsLike, is_boolean_array
from ..model.laws.trace import Trace
from ..model.parsing import to_list
from ..model.schemes import SEMI, SchemeLike
from ..model.wording import link_name
from ..numerics.numbers import NumberLike
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from ..readers.link_table import LinkTable, read_links
from ..readers.opening import TableLike

if TYPE_CHECKING:
    import networkx as nx

TracesLike: TypeAlias = "Trace | PacketsLike | Iterable[Trace | PacketsLike] | TableLike | nx.Graph"


def _to_trace(link: object, what: str) -> Trace:
    if isinstance(link, Trace):
        return link
    if not isinstance(link, Iterable):
        raise InputError(
            f"{what} is not a per-packet trace, so there is nothing to replay. "
            "Give a log of packets, such as a column received, or use pdp for a model."
        )
    try:
        return Trace(link)
    except InputError as error:
        raise InputError(f"{what}: {error}") from None


def _is_one_log(traces: Any) -> bool:
    """A replay takes no outages, so whole numbers can only be packets."""
    if isinstance(traces, str):
        return not traces.strip("01")
    listed = isinstance(traces, Collection) and not has_headings(traces)
    return is_boolean_array(traces) or (listed and isinstance(next(iter(traces), None), Integral))


def _of_chain(traces: Any) -> tuple[list[Trace], tuple[str, ...]]:
    if hasattr(traces, "is_directed"):
        raise InputError("A network needs the route to replay. Give its nodes as path.")
    if _is_one_log(traces):
        traces = [traces]
    elif isinstance(traces, str | os.PathLike) or hasattr(traces, "read") or has_headings(traces):
        traces = read_links(traces)
    hops = [_to_trace(link, f"Hop {hop}") for hop, link in enumerate(to_list(traces, "The traces"), 1)]
    return hops, traces.notes if isinstance(traces, LinkTable) else ()


def _of_route(
    network: Any, path: Iterable[Hashable]
) -> tuple[list[Trace], tuple[str, ...], tuple[Hashable, ...]]:
    import networkx as nx

    from ..readers.network import read_network
    from .nodes import find_node

    typed = path.split("->" if "->" in path else ",") if isinstance(path, str) else to_list(path, "The path")
    if len(typed) < 2:
        raise InputError(f"A path has two nodes or more, as in a,b,c, and {quoted(path)} has not.")
    graph = network if isinstance(network, nx.Graph) else read_network(network)
    nodes, hops = tuple(find_node(graph, node, "node") for node in typed), []
    for sender, receiver in pairwise(nodes):
        name, count = link_name(sender, receiver), graph.number_of_edges(sender, receiver)
        if not count:
            raise InputError(f"The network has no link {name}. Choose a path along measured links.")
        if count > 1:
            raise InputError(f"The network has {count} links {name}. Give the traces to replay as a list.")
        edge = graph[sender][receiver]
        edge = next(iter(edge.values())) if graph.is_multigraph() else edge
        hops.append(_to_trace(edge.get("link"), f"The link {name}"))
    return hops, () if graph is network else graph.graph["notes"], nodes


def traces_of(
    traces: TracesLike, path: Iterable[Hashable] | None, spacing: int | None, hold_out: NumberLike | None
) -> tuple[list[Trace], tuple[str, ...], tuple[Hashable, ...] | None]:
    """The trace of each hop, the notes on their file, and the route's nodes."""
    hops, notes, nodes = (*_of_chain(traces), None) if path is None else _of_route(traces, path)
    hops = [trace.replace(spacing=spacing) for trace in hops]
    return hops if hold_out is None else [trace.split(hold_out)[1] for trace in hops], notes, nodes


def replay(
    traces: TracesLike,
    q: AllocationLike,
    *,
    path: Iterable[Hashable] | None = None,
    scheme: SchemeLike = SEMI,
    spacing: int | None = None,
    hold_out: NumberLike | None = None,
    digits: NumberLike = DEFAULT_DIGITS,
) -> Replay:
    """The exact PDP of an allocation on traces: the mean over all starting offsets, one for each hop.

    Each trace is read as a ring, and no tail is added, whatever its `law` is.

    Parameters
    ----------
    traces
        For a chain: a `Trace`, booleans or text of 0 and 1 for each hop, or a link table of traces.
        With `path`: a network, as `route` takes it.
    q
        The attempts that each hop owns.
    path
        The nodes of a route through the network.
    scheme
        Any scheme or `SharingRule`.
    spacing
        If given, it replaces the spacing of every trace.
    hold_out
        Replay only on this last share of each trace, which is the one that `route` holds out.
    digits
        Significant digits of each probability.

    Returns
    -------
    Replay
        The PDP, where the packets were dropped, and what independent attempts would have promised.

    Examples
    --------
    >>> result = replay(["1100011111", "0111111110"], q=[2, 1])
    >>> result.pdp, result.independent_pdp
    (mpf('0.29'), mpf('0.16'))
    """
    digits = to_digits(digits)
    hops, notes, nodes = traces_of(traces, path, spacing, hold_out)
    chain = to_chain(hops, q, scheme)
    if nodes and len(chain.q) > len(hops):
        raise InputError(f"The path has one hop, but q has {len(chain.q)} values. Give one.")
    return replayed(chain, digits, nodes, notes)
