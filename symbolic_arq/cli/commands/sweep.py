"""`symbolic-arq sweep`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import symbolic_arq as arq

from .. import options
from ..links import LinkOptions, with_links
from ..notes import tell, tell_notes
from ..options import SEMI, Text, flag, option
from ..output import INTERRUPTED, check_outputs, emit_source, progress_bar
from ..sweep_axis import axis_of, read_hops

if TYPE_CHECKING:
    from ...sweeps.view import View


def _beside_any_existing(output: Text | None) -> Text | None:
    """Rows of an unfinished run never replace a file."""
    if output is None or not Path(output).is_file():
        return output
    path = Path(output)
    names = (path.with_suffix(f".partial{number or ''}{path.suffix}") for number in range(10**6))
    return str(next(name for name in names if not name.exists()))


def _keep_finished_rows(result: "arq.Sweep", output: Text | None) -> None:
    if result.rows:
        output = _beside_any_existing(output)
        emit_source(arq.sweep_csv(result), output)
    where = f" They are in {output}." if result.rows and output else ""
    tell(f"Interrupted with {len(result.rows)} rows finished.{where}")
    raise SystemExit(INTERRUPTED)


def _pictures(
    plot: Text | None, plot_lists: Text | None, target: Text | None, xlim: Text | None, ylim: Text | None
) -> "list[tuple[str, View]]":
    """Checked before the work starts."""
    if plot is None and (target, ylim, None if plot_lists else xlim) != (None, None, None):
        raise arq.InputError("--target, --xlim and --ylim describe the figure of the PDP. Give --plot FILE.")
    if plot is None and plot_lists is None:
        return []
    from ...export.plots.figures import picture_format
    from ...sweeps.view import View

    views = [
        (plot, View.of("pdp", target, xlim, ylim)),
        (plot_lists, View.of("candidates", None, xlim, None)),
    ]
    return [(path, view) for path, view in views if path is not None and picture_format(path)]


@click.command()
@with_links
@option("--q", "LIST", "Attempts that each hop owns: 3,2,2. Repeat it for more curves.", multiple=True)
@option("--budget", "RANGE", "Optimise q for these budgets: 12, or 6:20.")
@option("--over", "NAME", "Take the list of snr-db, rate, los or blocklength as the points.")
@option("--scheme", "LIST", f"Schemes, such as counter:2, or all.  [default: {SEMI}]", multiple=True)
@option("--method", "LIST", "Methods, or all.  [default: optimal]", multiple=True)
@options.FOLDS
@option("--packets", "N", "Also simulate each point with N packets.")
@options.SEED
@flag("--asymptote", "Add the high-SNR asymptotes.")
@options.DIGITS
@option("--jobs", "N", "Processes to use.", default="1")
@options.OUTPUT
@option("--plot", "FILE", "Draw the PDP: PDF, EPS, SVG or PNG.")
@option("--plot-lists", "FILE", "Draw the methods' list sizes.")
@option("--target", "PDP", "Draw a line at this PDP: 1e-5.")
@option("--xlim", "LOW,HIGH", "The ends of the horizontal axis.")
@option("--ylim", "LOW,HIGH", "The ends of the PDP's axis: 1e-9,1.")
def sweep(
    links: LinkOptions,
    q: Sequence[Text],
    budget: Text | None,
    over: Text | None,
    scheme: Sequence[Text],
    method: Sequence[Text],
    jobs: Text,
    output: Text | None,
    plot: Text | None,
    plot_lists: Text | None,
    target: Text | None,
    xlim: Text | None,
    ylim: Text | None,
    **settings: Any,
) -> None:
    """Tabulate and plot the PDP over SNR, rate, LOS, blocklength or budget.

    A range is start:stop:step. Give one to --snr-db, --rate, --los or --blocklength, with --q or --budget;
    or give one to --budget. The CSV goes to -o, or else, unless a plot is asked for, to standard output.

    \b
    Example:
      symbolic-arq sweep --los 0.1,0.5 --snr-db 0:40:2 --q 3,2 --scheme all --plot pdp.pdf
    """
    from ...model.parsing import to_list
    from ..workers import workers

    axis = axis_of(links, over, budget)
    hops = read_hops(links, axis, q)
    check_outputs(output, plot, plot_lists)
    if Path(output or "").suffix.lower() == ".json":
        raise arq.InputError("A sweep is written as CSV. Name the file .csv.")
    if plot_lists is not None and budget is None:
        raise arq.InputError("List sizes belong to the methods that choose q. Give --budget.")
    pictures = _pictures(plot, plot_lists, target, xlim, ylim)
    with workers(jobs) as executor, progress_bar("Sweeping") as progress:
        result = arq.sweep(
            hops.links,
            budget=budget,
            q=[to_list(text, "--q") for text in q] or (hops.q if budget is None else None),
            scheme=",".join(scheme or [SEMI]),
            method=",".join(method) if method else None,
            executor=executor,
            progress=progress,
            **settings | ({axis: links.given([axis])[axis]} if axis else {}),
        )
    tell_notes(result.notes)
    if not result.complete:
        _keep_finished_rows(result, output)
    if output is not None or not pictures:
        emit_source(arq.sweep_csv(result), output)
    for path, view in pictures:
        from ...sweeps.plot import save_plot

        save_plot(result, path, view)
