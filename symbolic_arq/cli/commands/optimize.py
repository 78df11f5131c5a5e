"""`symbolic-arq optimize`."""

from typing import Any

import click
from click.core import ParameterSource

import symbolic_arq as arq

from ...errors import one_of
from .. import options
from ..comparison import Layout, show_comparison
from ..links import Hops, LinkOptions, with_links
from ..optimum import exit_if_interrupted, optimum_facts
from ..options import SEMI, Text, budget_from, flag, option, seconds
from ..output import as_json, emit, facts, hop_table, note_lines, paragraphs, progress_bar

_TABLE_DIGITS = 3


def _compare(what: str, hops: Hops, scheme: Text, layout: Layout, question: dict[str, Any]) -> None:
    given = click.get_current_context().get_parameter_source("digits") != ParameterSource.DEFAULT
    with progress_bar("Comparing"):
        if what == "schemes":
            results = arq.compare_schemes(hops.links, schemes="all" if scheme == SEMI else scheme, **question)
        else:
            results = arq.compare_methods(hops.links, scheme=scheme, **question)
    show_comparison(what, results, layout, question["digits"] if given else _TABLE_DIGITS)
    exit_if_interrupted(*results.values())


def _show(result: "arq.Optimum", hops: Hops, snr_db: float | None, layout: Layout) -> None:
    if layout.json:
        level = {} if snr_db is None else {"snr_db": snr_db}
        emit(as_json({**vars(result), "names": hops.names, **level}), layout.output)
    else:
        from ...model.chain_snr import snrs_differ

        at_which_hop = " at the first fading hop; the others keep their offsets" * snrs_differ(hops.links)
        summary = {
            "Lowest SNR": None if snr_db is None else f"{snr_db:g} dB{at_which_hop}",
            **optimum_facts(result),
            "Method": f"{result.method}, list size {result.candidates:,}",
        }
        by_name = hops.names and hop_table(hops.names, {"q": result.q})
        emit(paragraphs(facts(summary), by_name or None, note_lines(result.notes)), layout.output)
    exit_if_interrupted(result)


@click.command()
@with_links
@options.BUDGET
@options.TARGET
@options.RELIABILITY
@options.DEADLINE
@options.PROCESSING
@options.RETRANSMISSION
@flag("--lowest-snr", "Find the lowest SNR at which the budget meets the target.")
@options.SCHEME
@option("--method", "NAME", "optimal, exhaustive, one-fold, multi-fold or greedy.", default="optimal")
@options.FOLDS
@option("--compare", "WHAT", "Set schemes or methods side by side. --scheme may then list the schemes.")
@options.TIME_LIMIT
@options.DIGITS
@options.JSON
@option("--format", "NAME", "With --compare: text or latex.", default="text")
@option("--caption", "TEXT", "The LaTeX table's caption.")
@option("--label", "NAME", "The LaTeX table's label: tab:schemes.")
@options.STANDALONE
@options.OUTPUT
def optimize(
    links: LinkOptions,
    budget: Text | None,
    target: Text | None,
    reliability: Text | None,
    deadline: Text | None,
    processing: Text | None,
    retransmission: Text | None,
    lowest_snr: bool,
    scheme: Text,
    method: Text,
    folds: Text | None,
    compare: Text | None,
    time_limit: Text | None,
    digits: Text,
    **shown: Any,
) -> None:
    """Find the best split of attempts, and prove it the best.

    Give a budget, a deadline, a target or a reliability. With a target too, the budget is the most that
    may be spent.
    Ctrl-C gives the best allocation so far, and its gap: the share by which the PDP might still fall.

    \b
    Example:
      symbolic-arq optimize --los 0.1,0.5,0.9 --snr-db 10 --target 1e-9
    """
    layout = Layout(**shown)
    layout.check(comparing=compare is not None)
    hops = links.read(any_snr=lowest_snr)
    attempts = budget_from(len(hops.links), budget, deadline, processing, retransmission)
    question: dict[str, Any] = {
        "budget": attempts,
        "target": target,
        "reliability": reliability,
        "time_limit": seconds(time_limit),
        "digits": digits,
    }
    if compare is not None:
        what = one_of(compare, ["schemes", "methods"], "comparison")
        if lowest_snr or folds is not None or method != "optimal":
            raise arq.InputError(
                f"--compare {what} runs each of the {what} in its usual way. "
                "Leave out --method, --folds and --lowest-snr."
            )
        return _compare(what, hops, scheme, layout, question)
    if lowest_snr and (attempts is None or target is reliability is None):
        raise arq.InputError(
            "--lowest-snr needs a --target or a --reliability, and a --budget or a --deadline."
        )
    question |= {"scheme": scheme, "method": method, "folds": folds}
    with progress_bar("Searching"):
        needed = arq.lowest_snr(hops.links, **question) if lowest_snr else None
        result = needed.optimum if needed else arq.optimize(hops.links, **question)
    _show(result, hops, needed.snr_db if needed else None, layout)
