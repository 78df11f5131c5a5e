"""How `route` and `replay` show a path and its traces."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import symbolic_arq as arq

from ..errors import printable
from .options import option
from .output import check_outputs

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
    from ..model.evidence import any_traces

    keys = ("sent", "lost", "longest_run") if any_traces(links) else ()
    return {key: [getattr(link, key, None) for link in links] for key in keys}


def trace_columns(links: Sequence["Link"]) -> dict[str, list[object]]:
    return {
        key.replace("_", " "): ["-" if count is None else count for count in counts]
        for key, counts in trace_counts(links).items()
    }


def replay_keys(result: "arq.Replay") -> dict[str, object]:
    return {key: value for key, value in vars(result).items() if key != "links"} | trace_counts(result.links)
