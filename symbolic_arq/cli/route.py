"""`symbolic-arq route`."""

from itertools import pairwise

import click

import symbolic_arq as arq

from ..errors import printable
from . import options
from .optimum import comparison_table, optimum_facts
from .options import Text, option
from .output import emit, emit_json, facts, hop_table, paragraphs, progress_bar, sentence, tell_notes
from .times import budget_from, seconds


def _path_text(path: tuple[object, ...]) -> str:
    return printable(" -> ".join(map(str, path)))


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
    }


def _as_text(found: "arq.Route") -> str:
    hops = [f"{sender} -> {receiver}" for sender, receiver in pairwise(found.path)]
    optima = {name: r.optimum if isinstance(r, arq.Route) else r for name, r in found.schemes.items()}
    routes = {
        name: _path_text(r.path) + " (not proven best)" * (not r.proven_best)
        for name, r in found.schemes.items()
        if isinstance(r, arq.Route)
    }
    return paragraphs(
        facts({"Route": _path_text(found.path), **optimum_facts(found.optimum)}),
        hop_table(None, {"link": hops, "q": found.optimum.q, "outage": found.outage}),
        comparison_table("scheme", optima, "route", routes),
        "\n".join(printable(sentence(note)) for note in found.notes),
    )


def _check_before_reading(budget: Text, target: Text, scheme: Text) -> None:
    """A large trace takes minutes to read."""
    from ..allocation.budget import to_target
    from ..allocation.solver import to_budget
    from ..model.schemes import to_scheme

    to_scheme(scheme)
    if budget is None and target is None:
        raise arq.InputError("Say what to optimise for: give --budget, --target or --deadline.")
    if budget is not None:
        to_budget(budget, 1)
    if target is not None:
        to_target(target)


@click.command()
@click.argument("trace", metavar="TRACE")
@option("--source", "NODE", "Where packets start.", required=True)
@option("--destination", "NODE", "Where they must arrive.", required=True)
@options.BUDGET
@options.TARGET
@options.DEADLINE
@options.PROCESSING
@options.RETRANSMISSION
@options.SCHEME
@option("--missing", "RULE", "A round with no row: lost, or ignore.", default="lost")
@option("--confidence", "LEVEL", "Use each link's upper confidence bound, at this level: 0.95.")
@option("--candidates", "K", "Optimise at most K routes.")
@options.TIME_LIMIT
@options.ENCODING
@options.DIGITS
@options.JSON
def route(
    trace: Text,
    source: Text,
    destination: Text,
    budget: Text,
    target: Text,
    deadline: Text,
    processing: Text,
    retransmission: Text,
    scheme: Text,
    missing: Text,
    confidence: Text,
    candidates: Text,
    time_limit: Text,
    encoding: Text,
    digits: Text,
    json: bool,
) -> None:
    """Choose a route and its attempts in a measured network.

    TRACE is a K7 trace or a src,dst,pdr table, plain or gzipped. - is standard input.

    \b
    Example:
      symbolic-arq route examples/network.csv --source sensor --destination gateway --target 1e-5
    """
    budget = budget_from(1, budget, deadline, processing, retransmission)
    _check_before_reading(budget, target, scheme)
    with progress_bar("Reading"):
        network = arq.read_network(trace, missing=missing, confidence=confidence, encoding=encoding)
    tell_notes(network.graph["notes"])
    with progress_bar("Routing") as progress:
        found = arq.route(
            network,
            source,
            destination,
            budget=budget,
            target=target,
            scheme=scheme,
            time_limit=seconds(time_limit),
            digits=digits,
            progress=progress,
            **({} if candidates is None else {"candidates": candidates}),
        )
    if json:
        schemes = {name: _keys(each) for name, each in found.schemes.items()}
        emit_json({**_keys(found), "schemes": schemes})
    else:
        emit(_as_text(found))
