"""A sweep as a figure for an IEEE column, in black and grey.

The axis is linear in log10 of the value, so that a PDP below 1e-308 plots like any other.
"""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from ..errors import InputError, one_of
from ..evaluation.simulation import FEW_DROPS
from ..export.files import PathLike
from ..export.plots.figures import COLUMN_INCHES, PaperFigure, paper_style, saved
from ..numerics.real import log10
from .plan import FIXED, SweepRow
from .sweep import Sweep

_DASHES = ["-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2, 1.2)), (0, (7, 1.5, 1, 1.5, 1, 1.5))]
# Sizes differ, so that curves which coincide still show both of their markers.
_MARKERS = [("o", 3.5), ("s", 5), ("^", 5), ("x", 4.5), ("D", 4), ("+", 6), ("v", 5)]
_GREYS = ["0", "0.4", "0.15", "0.5"]
_ASYMPTOTE: dict[str, Any] = {"color": "0.45", "linewidth": 0.7, "linestyle": (0, (1, 1.6))}
_LABELS = {
    "snr_db": "SNR (dB)",
    "budget": r"Attempts in all, $q_{sum}$",
    "pdp": "Packet-drop probability",
    "candidates": "List size",
}
_LEGEND_ROW_INCHES = 0.16


def _names(sweep: Sweep, curves: Sequence[Sequence[SweepRow]]) -> list[str]:
    """Name each curve by what sets it apart from the others."""
    firsts = [curve[0] for curve in curves]
    parts = [
        [row.scheme for row in firsts],
        ["given q" if row.method == FIXED else row.method for row in firsts],
    ]
    if sweep.axis == "snr_db":
        parts.append([f"$q_{{sum}}$ = {row.budget}" for row in firsts])
    telling = [part for part in parts if len(set(part)) > 1] or parts[:1]
    return [", ".join(words) for words in zip(*telling, strict=True)]


def _draw_simulation(axes: Axes, x: Sequence[float], rows: Sequence[SweepRow], style: dict[str, Any]) -> None:
    for position, row in zip(x, rows, strict=True):
        if (run := row.simulation) and run.dropped >= FEW_DROPS:
            axes.plot(
                [position] * 2, [log10(run.lower), log10(run.upper)], color=style["color"], linewidth=0.6
            )
            axes.plot(position, log10(run.estimate), **style | {"linestyle": "none"})


def _draw_asymptote(axes: Axes, x: Sequence[float], last: SweepRow) -> None:
    """The law of the allocation at the highest SNR."""
    if last.asymptote and last.diversity is not None:
        line = [log10(last.asymptote) + float(last.diversity) * (x[-1] - at) / 10 for at in (x[0], x[-1])]
        axes.plot([x[0], x[-1]], line, zorder=1, **_ASYMPTOTE)


def _decades(axes: Axes, heights: Sequence[float]) -> None:
    high = math.ceil(max(heights, default=0))
    low = min(math.floor(min(heights, default=0)), high - 1)
    margin = (high - low) / 50
    axes.set_ylim(low - margin, high + margin)
    axes.yaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda exponent, _: f"$10^{{{round(exponent)}}}$"))
    if high - low <= 8:
        axes.yaxis.set_minor_locator(
            FixedLocator([d + math.log10(k) for d in range(low, high) for k in range(2, 10)])
        )


def _draw(axes: Axes, sweep: Sweep, curves: Sequence[Sequence[SweepRow]], y: str) -> list[Line2D]:
    simulated = y == "pdp" and any(row.simulation for row in sweep.rows)
    asymptotes = y == "pdp" and sweep.axis == "snr_db" and any(row.asymptote for row in sweep.rows)
    legend: list[Line2D] = []
    heights: list[float] = []
    for index, (curve, name) in enumerate(zip(curves, _names(sweep, curves), strict=True)):
        rows = sorted(curve, key=lambda row: getattr(row, sweep.axis))
        x = [float(getattr(row, sweep.axis)) for row in rows]
        values = [log10(row.pdp) if y == "pdp" else math.log10(row.candidates or 1) for row in rows]
        heights += filter(math.isfinite, values)
        marker, size = _MARKERS[index % len(_MARKERS)]
        style: dict[str, Any] = {
            "color": _GREYS[index % len(_GREYS)],
            "linestyle": _DASHES[index % len(_DASHES)],
            "linewidth": 0.9,
            "marker": marker,
            "markersize": size,
            "markerfacecolor": "none",
            "markeredgewidth": 0.7,
        }
        legend.append(Line2D([], [], label=name, **style))
        # Where there is a simulation, a marker means a simulated point and nothing else.
        axes.plot(x, values, markevery=[] if simulated else 1 + len(x) // 24, **style)
        if simulated:
            _draw_simulation(axes, x, rows, style)
        if asymptotes:
            _draw_asymptote(axes, x, rows[-1])
    _decades(axes, heights)
    if asymptotes:
        legend.append(Line2D([], [], label="high-SNR asymptote", **_ASYMPTOTE))
    if simulated:
        legend.append(Line2D([], [], label="markers: simulation", linestyle="none"))
    return legend


def plot_sweep(sweep: Sweep, path: PathLike | None = None, *, y: str = "pdp") -> Figure:
    """Draw the PDP, or with `y="candidates"` the list sizes, and save it as PDF, SVG or PNG."""
    y = one_of(y, ["pdp", "candidates"], "quantity to plot")
    curves = [curve for curve in sweep.curves if y == "pdp" or curve[0].method != FIXED]
    if not curves:
        raise InputError("There is nothing to plot: list sizes need a budget, and any plot needs a row.")
    with paper_style():
        figure = PaperFigure(layout="constrained")
        axes = figure.subplots()
        legend = _draw(axes, sweep, curves, y)
        axes.set(xlabel=_LABELS[sweep.axis], ylabel=_LABELS[y])
        axes.xaxis.set_major_locator(MaxNLocator(9, integer=sweep.axis == "budget", steps=[1, 2, 5, 10]))
        axes.margins(x=0.02)
        axes.grid(color="0.88", linewidth=0.4)
        # Above the axes, the legend can hide no curve.
        columns = 2 if max(len(str(line.get_label())) for line in legend) <= 22 else 1
        figure.legend(
            handles=legend,
            loc="outside upper center",
            ncols=columns,
            frameon=False,
            handlelength=3,
            labelspacing=0.25,
        )
        figure.set_size_inches(COLUMN_INCHES, 2.5 + _LEGEND_ROW_INCHES * math.ceil(len(legend) / columns))
        return saved(figure, path)
