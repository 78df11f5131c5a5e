"""`symbolic-arq replay`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

import symbolic_arq as arq

from .. import options
from ..notes import tell_notes
from ..options import Text, option
from ..output import emit, emit_json, facts, hop_table, listed, paragraphs, progress_bar
from ..traces import PLOT, check_plot, draw_laws, hop_names, path_text, replay_keys, trace_columns

if TYPE_CHECKING:
    pass


def _as_text(result: "arq.Replay", names: Sequence[str] | None) -> str:
    summary = {
        "Route": result.path and path_text(result.path),
        "q": listed(result.q),
        "PDP on the traces": result.pdp,
        "Exactly": None if result.exact in (0, 1) else result.exact,
        "PDP if independent": result.independent_pdp,
        "Scheme": result.scheme,
    }
    columns = {"q": result.q, **trace_columns(result.links), "dropped here": result.per_hop}
    return paragraphs(facts(summary), hop_table(names, columns), "\n".join(result.notes))


@click.command()
@click.argument("network", required=False)
@option("--path --route", "NODES", "The route through NETWORK: a,b,c.")
@option("--links", "FILE", "The traces of a chain, in place of NETWORK and --path.")
@options.Q
@options.SCHEME
@options.SPACING
@options.SENT
@option("--hold-out", "SHARE", "Replay only on this last share of each trace: 0.5.")
@PLOT
@options.DIRECTION
@options.ENCODING
@options.DIGITS
@options.JSON
def replay(
    network: Text | None,
    path: Text | None,
    links: Any,
    q: Text | None,
    scheme: Text,
    hold_out: Text | None,
    plot: Text | None,
    direction: Any,
    digits: Text,
    json: bool,
    **reading: Any,
) -> None:
    """Replay a plan on per-packet traces, exactly.

    The PDP is the mean over all starting offsets, with the hops independent. With --plot, --q may be
    left out.

    \b
    Example:
      symbolic-arq replay examples/trace.csv --path sensor,roof,gateway --q 4,2
    """
    from ...model.schemes import to_scheme
    from ...routing.replay import traces_of

    if (network is None) == (links is None) or (network is None) != (path is None):
        raise arq.InputError("Give a chain as --links FILE, or a route as NETWORK --path a,b,c.")
    if links is not None and direction is not None:
        raise arq.InputError("--direction describes a network. Leave it out with --links.")
    to_scheme(scheme)
    check_plot(plot)
    with progress_bar("Reading"):
        if network is None:
            source = arq.read_links(links, **reading)
            notes, names, attempts = source.notes, source.names, source.q if q is None else q
        else:
            source = arq.read_network(network, direction=direction, **reading)
            notes, names, attempts = source.graph["notes"], None, q
    tell_notes(notes)
    if attempts is None and (plot is None or json):
        raise arq.InputError("Give the attempts that each hop owns, as in --q 3,2,2.")
    traces, _, nodes = traces_of(source, path, None, hold_out)
    titles = hop_names(nodes) if nodes else names
    if attempts is not None:
        given = source if nodes else source.links
        result = arq.replay(given, attempts, path=nodes, scheme=scheme, hold_out=hold_out, digits=digits)
        shown = titles if titles and len(titles) == len(result.q) else None
        emit_json({**replay_keys(result), "names": names}) if json else emit(_as_text(result, shown))
    draw_laws(traces, titles, plot)
