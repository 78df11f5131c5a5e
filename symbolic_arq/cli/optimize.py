"""`symbolic-arq optimize`."""

from typing import Any

import click

import symbolic_arq as arq

from ..errors import one_of
from . import options
from .links import Hops, LinkOptions, with_links
from .optimum import comparison_table, exit_if_interrupted, optimum_facts
from .options import SEMI, Text, flag, option
from .output import emit, emit_json, facts, hop_table, paragraphs, progress_bar, sentence
from .times import budget_from, seconds


def _compare(what: str, hops: Hops, scheme: Text, json: bool, **question: Any) -> None:
    with progress_bar("Comparing"):
        if what == "schemes":
            results = arq.compare_schemes(hops.links, **question)
        else:
            results = arq.compare_methods(hops.links, scheme=scheme, **question)
    if json:
        rows = {k: {"error": str(r)} if isinstance(r, arq.ArqError) else vars(r) for k, r in results.items()}
        emit_json({what: rows})
    else:
        sizes = {name: f"{r.candidates:,}" for name, r in results.items() if isinstance(r, arq.Optimum)}
        emit(comparison_table(what.removesuffix("s"), results, "list size", sizes))
    exit_if_interrupted(*results.values())


def _show(result: "arq.Optimum", hops: Hops, snr_db: float | None, json: bool) -> None:
    if json:
        emit_json({**vars(result), "names": hops.names, **({} if snr_db is None else {"snr_db": snr_db})})
    else:
        levels = {link.snr_db for link in hops.links if isinstance(link, arq.Channel)}
        at_which_hop = " at the first fading hop; the others keep their offsets" * (len(levels) > 1)
        summary = {
            "Lowest SNR": None if snr_db is None else f"{snr_db:g} dB{at_which_hop}",
            **optimum_facts(result),
            "Method": f"{result.method}, list size {result.candidates:,}",
        }
        by_name = hops.names and hop_table(hops.names, {"q": result.q})
        emit(paragraphs(facts(summary), by_name or None, result.note and sentence(result.note)))
    exit_if_interrupted(result)


@click.command()
@with_links
@options.BUDGET
@options.TARGET
@options.DEADLINE
@options.PROCESSING
@options.RETRANSMISSION
@flag("--lowest-snr", "Find the lowest SNR at which the budget meets the target.")
@options.SCHEME
@option("--method", "NAME", "optimal, exhaustive, one-fold, multi-fold or greedy.", default="optimal")
@options.FOLDS
@option("--compare", "WHAT", "Set all schemes, or all methods, side by side.")
@options.TIME_LIMIT
@options.DIGITS
@options.JSON
def optimize(
    links: LinkOptions,
    budget: Text,
    target: Text,
    deadline: Text,
    processing: Text,
    retransmission: Text,
    lowest_snr: bool,
    scheme: Text,
    method: Text,
    folds: Text,
    compare: Text,
    time_limit: Text,
    digits: Text,
    json: bool,
) -> None:
    """Find the best split of attempts, and prove it the best.

    Give a budget, a deadline or a target. With a target too, the budget is the most that may be spent.
    Ctrl-C gives the best allocation so far, and its gap: the share by which the PDP might still fall.

    \b
    Example:
      symbolic-arq optimize --los 0.1,0.5,0.9 --snr-db 10 --target 1e-9
    """
    hops = links.read(any_snr=lowest_snr)
    budget = budget_from(len(hops.links), budget, deadline, processing, retransmission)
    question = {"budget": budget, "target": target, "time_limit": seconds(time_limit), "digits": digits}
    if compare is not None:
        what = one_of(compare, ["schemes", "methods"], "comparison")
        if lowest_snr or folds is not None or method != "optimal" or (what == "schemes" and scheme != SEMI):
            raise arq.InputError(
                f"--compare {what} runs each of the {what} in its usual way. "
                f"Leave out {'--scheme, ' * (what == 'schemes')}--method, --folds and --lowest-snr."
            )
        return _compare(what, hops, scheme, json, **question)
    if lowest_snr and (budget is None or target is None):
        raise arq.InputError("--lowest-snr needs a --target, and a --budget or a --deadline.")
    question |= {"scheme": scheme, "method": method, "folds": folds}
    with progress_bar("Searching"):
        needed = arq.lowest_snr(hops.links, **question) if lowest_snr else None
        result = needed.optimum if needed else arq.optimize(hops.links, **question)
    _show(result, hops, needed.snr_db if needed else None, json)
