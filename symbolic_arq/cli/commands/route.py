"""`symbolic-arq route`."""

from typing import Any

import click

import symbolic_arq as arq

from ...errors import printable
from ...model.wording import sentence
from .. import options
from ..notes import tell_notes
from ..optimum import comparison_table, optimum_facts
from ..options import Text, option
from ..output import emit, emit_json, facts, hop_table, paragraphs, progress_bar
from ..times import budget_from, seconds
from ..traces import (
    PLOT,
    check_plot,
    draw_laws,
    hop_names,
    path_text,
    replay_keys,
    trace_columns,
    trace_counts,
)


def _keys(choice: "arq.Route | arq.ArqError") -> dict[str, object]:
    if isinstance(choice, arq.ArqError):
        return {"error": str(choice)}
    return {
        "path": choice.path,
        "outage": choice.outage,
        **vars(choice.optimum),
        "proven_best": choice.proven_best,
        "routes_tried": choice.routes_tried,
        "notes": choice.notes,
        **trace_counts(choice.links),
        **({"replay": replay_keys(choice.replay)} if choice.replay else {}),
    }


def _as_text(found: "arq.Route") -> str:
    hops = {"link": hop_names(found.path), "q": found.optimum.q, "outage": found.outage}
    replayed = {"Replay, held out": found.replay and found.replay.pdp}
    optima = {name: r.optimum if isinstance(r, arq.Route) else r for name, r in found.schemes.items()}
    routes = {
        name: path_text(r.path) + " (not proven best)" * (not r.proven_best)
        for name, r in found.schemes.items()
        if isinstance(r, arq.Route)
    }
    return paragraphs(
        facts({"Route": path_text(found.path), **optimum_facts(found.optimum), **replayed}),
        hop_table(None, {**hops, **trace_columns(found.links)}),
        comparison_table("scheme", optima, "route", routes),
        "\n".join(printable(sentence(note)) for note in found.notes),
    )


def _check_before_reading(
    budget: Text | int | None, target: Text | None, scheme: Text, hold_out: Text | None
) -> None:
    """A large trace takes minutes to read."""
    from ...allocation.budget import to_target
    from ...allocation.solver import to_budget
    from ...model.schemes import to_scheme
    from ...routing.traces import to_share

    to_scheme(scheme)
    if budget is None and target is None:
        raise arq.InputError("Say what to optimise for: give --budget, --target or --deadline.")
    if budget is not None:
        to_budget(budget, 1)
    if target is not None:
        to_target(target)
    if hold_out is not None:
        to_share(hold_out)


@click.command()
@click.argument("trace", metavar="NETWORK")
@option("--source", "NODE", "Where packets start.", required=True)
@option("--destination", "NODE", "Where they must arrive.", required=True)
@options.BUDGET
@options.TARGET
@options.DEADLINE
@options.PROCESSING
@options.RETRANSMISSION
@options.SCHEME
@option("--missing", "RULE", "A probe round in which a link has no row: lost, or ignore.", default="lost")
@option("--confidence", "LEVEL", "Use each link's upper confidence bound, at this level: 0.95.")
@options.DIRECTION
@options.QUALITY
@options.LAW
@options.SPACING
@options.SENT
@option("--hold-out", "SHARE", "Plan without this last share of each trace, and replay on it: 0.5.")
@PLOT
@option("--candidates", "K", "Optimise at most K routes.")
@options.TIME_LIMIT
@options.ENCODING
@options.DIGITS
@options.JSON
def route(
    trace: Text,
    source: Text,
    destination: Text,
    budget: Text | None,
    target: Text | None,
    deadline: Text | None,
    processing: Text | None,
    retransmission: Text | None,
    scheme: Text,
    hold_out: Text | None,
    plot: Text | None,
    candidates: Text | None,
    time_limit: Text | None,
    digits: Text,
    json: bool,
    **reading: Any,
) -> None:
    """Choose a route and its attempts in a measured network.

    NETWORK is a per-packet log, a K7 trace, a src,dst,pdr table or a graph file, plain or gzipped.
    - is standard input.

    \b
    Example:
      symbolic-arq route examples/network.csv --source sensor --destination gateway --target 1e-5
    """
    attempts = budget_from(1, budget, deadline, processing, retransmission)
    _check_before_reading(attempts, target, scheme, hold_out)
    check_plot(plot)
    with progress_bar("Reading"):
        network = arq.read_network(trace, **reading)
    tell_notes(network.graph["notes"])
    from ...routing.route import DEFAULT_CANDIDATES

    with progress_bar("Routing") as progress:
        found = arq.route(
            network,
            source,
            destination,
            budget=attempts,
            target=target,
            scheme=scheme,
            time_limit=seconds(time_limit),
            digits=digits,
            progress=progress,
            hold_out=hold_out,
            candidates=DEFAULT_CANDIDATES if candidates is None else candidates,
        )
    if json:
        schemes = {name: _keys(each) for name, each in found.schemes.items()}
        emit_json({**_keys(found), "schemes": schemes})
    else:
        emit(_as_text(found))
    draw_laws(found.links, hop_names(found.path), plot)
