"""`symbolic-arq sweep`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

import symbolic_arq as arq

from . import options
from .links import LinkOptions, with_links
from .options import SEMI, Text, flag, option
from .output import INTERRUPTED, check_outputs, emit, progress_bar, tell, tell_notes


def _snr_axis(snr_db: Text, budget: Text) -> Text:
    """A list of SNRs gives one for each hop only where the budget is what varies."""
    from ..model.parsing import to_list, to_range

    if snr_db is None or ":" in snr_db:
        return snr_db
    if len(to_list(snr_db, "--snr-db")) == 1:
        return None
    if budget is None or len(to_range(budget, "The budget")) == 1:
        return snr_db
    tell_notes(["--snr-db gives one SNR for each hop. To sweep over SNR too, write it as start:stop:step"])
    return None


def _beside_any_existing(output: Text) -> Text:
    """Rows of an unfinished run never replace a file."""
    if output is None or not Path(output).is_file():
        return output
    path = Path(output)
    names = (path.with_suffix(f".partial{number or ''}{path.suffix}") for number in range(10**6))
    return str(next(name for name in names if not name.exists()))


def _keep_finished_rows(result: "arq.Sweep", output: Text) -> None:
    if result.rows:
        output = _beside_any_existing(output)
        emit(arq.sweep_csv(result), output)
    where = f" They are in {output}." if result.rows and output else ""
    tell(f"Interrupted with {len(result.rows)} rows finished.{where}")
    raise SystemExit(INTERRUPTED)


@click.command()
@with_links
@options.Q
@option("--budget", "RANGE", "Optimise q for these budgets: 12, or 6:20.")
@option("--scheme", "LIST", f"Schemes, or all.  [default: {SEMI}]", multiple=True)
@option("--method", "LIST", "Methods, or all.  [default: optimal]", multiple=True)
@options.FOLDS
@option("--packets", "N", "Also simulate each point with N packets.")
@options.SEED
@flag("--asymptote", "Add the high-SNR asymptotes.")
@options.DIGITS
@option("--jobs", "N", "Processes to use.", default="1")
@options.OUTPUT
@option("--plot", "FILE", "Draw the PDP: PDF, SVG or PNG.")
@option("--plot-lists", "FILE", "Draw the methods' list sizes.")
def sweep(
    links: LinkOptions,
    q: Text,
    budget: Text,
    scheme: Sequence[str],
    method: Sequence[str],
    folds: Text,
    packets: Text,
    seed: Text,
    asymptote: bool,
    digits: Text,
    jobs: Text,
    output: Text,
    plot: Text,
    plot_lists: Text,
) -> None:
    """Tabulate and plot the PDP over SNR or budget.

    A range is start:stop:step. Give one to --snr-db, with --q or --budget; or give one to --budget.
    The CSV goes to -o, or else, unless a plot is asked for, to standard output.

    \b
    Example:
      symbolic-arq sweep --los 0.1,0.5 --snr-db 0:40:2 --q 3,2 --scheme all --plot pdp.pdf
    """
    from .workers import workers

    snr_range = _snr_axis(links.snr_db, budget)
    hops = replace(links, snr_db=None).read(q, any_snr=True) if snr_range else links.read(q)
    plots = {y: path for y, path in (("pdp", plot), ("candidates", plot_lists)) if path is not None}
    check_outputs(output, *plots.values())
    if Path(output or "").suffix.lower() == ".json":
        raise arq.InputError("A sweep is written as CSV. Name the file .csv.")
    if plot_lists is not None and budget is None:
        raise arq.InputError("List sizes belong to the methods that choose q. Give --budget.")
    for path in plots.values():
        from ..export.plots.figures import picture_format

        picture_format(path)
    with workers(jobs) as executor, progress_bar("Sweeping") as progress:
        result = arq.sweep(
            hops.links,
            snr_db=snr_range,
            budget=budget,
            q=hops.q if budget is None else q,
            scheme=",".join(scheme or [SEMI]),
            method=",".join(method) if method else None,
            folds=folds,
            packets=packets,
            seed=seed,
            asymptote=asymptote,
            digits=digits,
            executor=executor,
            progress=progress,
        )
    tell_notes(result.notes)
    if not result.complete:
        _keep_finished_rows(result, output)
    if output is not None or not plots:
        emit(arq.sweep_csv(result), output)
    for y, path in plots.items():
        arq.plot_sweep(result, path, y=y)
