"""A sweep's rows as curves on Axes."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from pathlib import PurePath
from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..errors import InputError, quoted, warn
from ..export.plots.curves import ASYMPTOTE, Curve, Estimate, draw_curves, draw_target
from ..export.plots.figures import PaperAxes, column_axes
from ..export.plots.legend import add_key, place_legend
from ..export.plots.scales import LogScale, Scale, exponent_of
from ..model.wording import counted
from ..numerics.real import log10
from ..numerics.rounding import rounded
from .naming import Look, looks
from .row import FIXED, MARKER_DROPS, Axis, SweepRow
from .styles import Style
from .view import View

_LABELS = {
    "snr_db": "SNR (dB)",
    "rate": "Rate $R$ (bits per channel use)",
    "los": "LOS component $c$",
    "blocklength": "Blocklength $n$ (channel uses)",
    "budget": r"Attempts in all, $q_\mathrm{sum}$",
    "pdp": "Packet-drop probability",
    "candidates": "List size",
}
_LISTED_CURVES = 4
# So that a second sweep on the same Axes does not look like the first.
_STYLES: WeakKeyDictionary[Line2D, Style] = WeakKeyDictionary()


def _curve(axis: Axis, y: str, curve: Sequence[SweepRow], label: str, style: Mapping[str, Any]) -> Curve:
    rows = sorted(curve, key=lambda row: getattr(row, axis))
    x, last = [float(getattr(row, axis)) for row in rows], rows[-1]
    if y == "candidates":
        return Curve(label, style, x, [math.log10(row.candidates or 1) for row in rows])
    exponents = [log10(row.pdp) if row.log10_pdp is None else float(row.log10_pdp) for row in rows]
    estimates = [
        Estimate(at, log10(run.lower), log10(run.estimate), log10(run.upper))
        for at, row in zip(x, rows, strict=True)
        if (run := row.simulation) and run.dropped >= MARKER_DROPS
    ]
    line = None
    if axis == "snr_db" and last.asymptote and last.diversity is not None:
        end = log10(last.asymptote)  # the law of the allocation at the highest SNR
        line = end + float(last.diversity) * (x[-1] - x[0]) / 10, end
    return Curve(label, style, x, exponents, estimates if last.simulation else None, line)


def _target_label(target: Fraction) -> str:
    shown = rounded(target, 3)
    mantissa, _, exponent = f"{shown:.2e}".partition("e")
    factor = mantissa.rstrip("0").rstrip(".")
    power = rf"{factor}\times" * (factor != "1") + f"10^{{{int(exponent)}}}"
    return f"target ${power}$" if shown <= target <= shown else rf"target $\approx {power}$"


def _explain(axes: Axes, scale: Scale, curves: Sequence[Curve], rows: Sequence[SweepRow], view: View) -> None:
    if any(curve.asymptote for curve in curves):
        add_key(axes, "high-SNR asymptote", color="0.3", **ASYMPTOTE)
    if any(curve.estimates for curve in curves):
        add_key(axes, "markers: simulation", linestyle="none")
    zeros = sum(row.pdp == 0 for row in rows) if view.y == "pdp" else 0
    tiny = sum(exponent < scale.floor for curve in curves for exponent in curve.exponents) - zeros
    if zeros or tiny:
        words = [f"below $10^{{{scale.floor:g}}}$"] * bool(tiny) + ["exactly 0"] * bool(zeros)
        add_key(axes, " or ".join(words), color="0.3", marker=11, markersize=4, linestyle="none")
    if tiny and view.ylim[0] is None:
        warn(
            f"at {counted(tiny, 'point')} the PDP is below 1e{scale.floor:g}, where this axis ends, "
            "and a triangle on its lower edge stands for it. plot_sweep draws values too small for a float"
        )


def _short_legend(named: Sequence[Look]) -> list[Line2D]:
    """Where each family has each variant: an entry for each of both, not one for every pair."""
    families = {look.family: look.style._replace(marker="o") for look in named}
    variants = {look.variant: look.style.marker for look in named}
    is_grid = all(
        look.style == families[look.family]._replace(marker=variants[look.variant]) for look in named
    )
    if not is_grid or len(named) <= max(_LISTED_CURVES, len(families) + len(variants)) or "" in families:
        return []
    lines = {name: style.line() | {"marker": ""} for name, style in families.items()}
    marks = {name: Style("0.2", (), marker).line() | {"linestyle": ""} for name, marker in variants.items()}
    entries: dict[str, dict[str, Any]] = lines | marks
    return [Line2D([], [], label=name, **style) for name, style in entries.items()]


def _frame(axes: Axes, scale: Scale, axis: Axis, view: View) -> None:
    axes.set(xlabel=axes.get_xlabel() or _LABELS[axis], ylabel=axes.get_ylabel() or _LABELS[view.y])
    if axes.get_xscale() == "linear" and (isinstance(axes, PaperAxes) or axis == "budget"):
        axes.xaxis.set_major_locator(MaxNLocator(9, integer=axis == "budget", steps=[1, 2, 5, 10]))
    if view.target is not None:
        draw_target(axes, scale, view.target, _target_label(view.target))
    if any(end is not None for end in view.xlim):
        axes.set_xlim(*(None if end is None else float(end) for end in view.xlim))
    if any(view.ylim):
        axes.set_ylim(*(None if end is None else scale.datum(end) for end in view.ylim))


def draw(
    axis: Axis,
    curves: Sequence[Sequence[SweepRow]],
    view: View,
    axes: Axes | None,
    scale: Scale | None = None,
    *,
    label: str | None = None,
    legend: bool = True,
    style: Mapping[str, Any] | None = None,
) -> Axes:
    scale = scale or LogScale()
    curves = [curve for curve in curves if view.y == "pdp" or curve[0].method != FIXED]
    if not curves:
        raise InputError("There is nothing to plot: list sizes need a budget, and any plot needs a row.")
    if not all(abs(exponent) <= -scale.floor for exponent in view.exponents):
        raise InputError("A logarithmic axis of floats ends at 1e-307 and 1e307. Use plot_sweep beyond that.")
    if not isinstance(axes, Axes | None):
        cure = "Save with ax.figure.savefig()" if isinstance(axes, str | PurePath) else "Give one, as axes[0]"
        raise InputError(f"ax must be matplotlib Axes, not {quoted(axes)}. {cure}.")
    axes = axes or column_axes(pyplot=True)
    own = normalize_kwargs(dict(style or {}), Line2D)
    earlier = [_STYLES[line] for line in axes.lines if line in _STYLES]
    named = looks(axis, curves, () if own.keys() & {"color", "linestyle", "marker"} else earlier)
    names = [
        ", ".join(filter(None, [label, look.name])) or c[0].scheme
        for look, c in zip(named, curves, strict=True)
    ]
    drawn = [
        _curve(axis, view.y, curve, name, look.style.line() | own)
        for curve, name, look in zip(curves, names, named, strict=True)
    ]
    lines = draw_curves(axes, scale, drawn, [] if view.target is None else [exponent_of(view.target)])
    _STYLES.update(zip(lines, (look.style for look in named), strict=True))
    _frame(axes, scale, axis, view)
    _explain(axes, scale, drawn, [row for curve in curves for row in curve], view)
    if legend:
        short = [] if label or own or earlier else _short_legend(named)
        place_legend(axes, short, lines if short else ())
    return axes
