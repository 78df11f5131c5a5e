"""`symbolic-arq route`."""

from itertools import pairwise
from typing import Any

import click

import symbolic_arq as arq

from ..model.errors import printable
from . import options
from .optimum import comparison_table, exit_if_interrupted, optimum_facts
from .options import Text, option
from .output import emit, emit_json, facts, hop_table, paragraphs, progress_bar, sentence
from .times import budget_from, seconds


def _path_text(path: tuple[object, ...]) -> str:
    return printable(" -> ".join(map(str, path)))


def _keys(choice: Any) -> dict[str, object]:
    if isinstance(choice, arq.ArqError):
        return {"error": str(choice)}
    return {"path": choice.path, "proven_best": choice.proven_best, **vars(choice.optimum)}


def _as_text(found: "arq.Route") -> str:
    hops = [f"{sender} -> {receiver}" for sender, receiver in pairwise(found.path)]
    chosen = {name: each for name, each in found.schemes.items() if not isinstance(each, arq.ArqError)}
    optima: Any = {**found.schemes, **{name: each.optimum for name, each in chosen.items()}}
    return paragraphs(
        facts({"Route": _path_text(found.path), **optimum_facts(found.optimum)}),
        hop_table(hops, {"q": found.optimum.q, "outage": found.outage}),
        comparison_table("scheme", optima, "route", {name: _path_text(c.path) for name, c in chosen.items()}),
        "\n".join(printable(sentence(note)) for note in found.notes),
    )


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
    if budget is None and target is None:
        raise arq.InputError("Say what to optimise for: give --budget, --target or --deadline.")
    with progress_bar("Routing") as progress:
        found = arq.route(
            arq.read_network(trace, missing=missing, confidence=confidence, encoding=encoding),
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
        more = {"outage": found.outage, "routes_tried": found.routes_tried, "notes": found.notes}
        emit_json({**_keys(found), **more, "schemes": schemes})
    else:
        emit(_as_text(found))
    exit_if_interrupted(found.optimum)
