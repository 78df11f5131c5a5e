"""`symbolic-arq replay`."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import click

import symbolic_arq as arq

from ..errors import printable
from . import options
from .options import Text, option
from .output import (
    check_outputs,
    emit,
    emit_json,
    facts,
    hop_table,
    listed,
    paragraphs,
    progress_bar,
    tell_notes,
)

if TYPE_CHECKING:
    from ..model.links import Link

PLOT = option("--plot", "FILE", "Plot each hop's f(n) beside P^n: .pdf, .eps, .svg or .png.")


def path_text(path: Sequence[object]) -> str:
    return printable(" -> ".join(map(str, path)))


def hop_names(path: Sequence[object]) -> list[str]:
    return [f"{sender} -> {receiver}" for sender, receiver in pairwise(path)]


def check_plot(plot: str | None) -> None:
    if plot is not None:
        from ..export.plots.figures import picture_format

        picture_format(plot)
        check_outputs(None, plot)


def draw_laws(links: Sequence["Link"], names: Sequence[str] | None, plot: str | None) -> None:
    if plot is not None:
        from ..export.plots.law import plot_laws

        plot_laws(links, names or [f"Hop {hop}" for hop in range(1, len(links) + 1)], plot)


def trace_counts(links: Sequence["Link"]) -> dict[str, list[int | None]]:
    """Nothing if no link is a trace."""
    keys = ("sent", "lost", "longest_run") if any(isinstance(link, arq.Trace) for link in links) else ()
    return {key: [getattr(link, key, None) for link in links] for key in keys}


def trace_columns(links: Sequence["Link"]) -> dict[str, list[object]]:
    return {
        key.replace("_", " "): ["-" if count is None else count for count in counts]
        for key, counts in trace_counts(links).items()
    }


def replay_keys(result: "arq.Replay") -> dict[str, object]:
    return {key: value for key, value in vars(result).items() if key != "links"} | trace_counts(result.links)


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
    digits: Any,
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
    from ..model.schemes import to_scheme
    from ..routing.replay import traces_of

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
