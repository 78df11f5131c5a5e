"""A sweep's rows as curves on Axes, or as a whole figure for an IEEE column."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import PurePath
from typing import Any, TypeAlias, cast
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..allocation.budget import to_target
from ..errors import InputError, one_of, quoted, warn
from ..export.files import PathLike
from ..export.plots.curves import ASYMPTOTE, SIMULATED, Curve, Estimate, draw_curves, draw_target
from ..export.plots.figures import (
    PaperAxes,
    add_key,
    as_label,
    column_axes,
    picture_format,
    place_legend,
    remove_keys,
    saved,
)
from ..export.plots.scales import ExponentScale, LogScale, Scale, exponent_of, scale_for
from ..model.parsing import to_list
from ..model.wording import counted
from ..numerics.numbers import NumberLike, in_range, to_fraction
from ..numerics.real import log10
from ..numerics.rounding import rounded
from .plan import variable
from .row import FIXED, SweepRow, has_marker, value_of
from .styles import Style, looks, power_text, short_legend

# Two numbers, either of which may be None, or text such as "1e-9,1" or "0:30".
LimitsLike: TypeAlias = Sequence[NumberLike | None] | str
Curves: TypeAlias = Sequence[Sequence[SweepRow]]

_QUANTITIES = {"pdp": "Packet-drop probability", "candidates": "List size"}
# A setting such as an error rate gets a logarithmic axis if its values span this ratio.
_LOGARITHMIC_SPAN = 100
# So that a second sweep on the same Axes does not look like the first.
_STYLES: WeakKeyDictionary[Line2D, Style] = WeakKeyDictionary()


def _positive(value: NumberLike, what: str) -> Fraction:
    if (number := to_fraction(value, what)) <= 0:
        raise InputError(f"{what} must be above 0 on a logarithmic axis, not {quoted(value)}.")
    return number


def _ends(
    limits: LimitsLike | None, name: str, read: Callable[[NumberLike], Fraction]
) -> list[Fraction | None]:
    if limits is None:
        return [None, None]
    items = limits.split(":") if isinstance(limits, str) and ":" in limits else to_list(limits, name)
    ends = [None if item is None or item == "" else read(item) for item in items]
    if len(ends) != 2 or (ends[0] is not None and ends[1] is not None and ends[0] >= ends[1]):
        example = "0,30" if name == "xlim" else "1e-9,1"
        raise InputError(
            f"{name} takes the lower end and then the upper, as {example}, not {quoted(limits)}."
        )
    return ends


@dataclass(frozen=True)
class View:
    """What a figure shows: its quantity, its target line and its limits."""

    y: str
    target: Fraction | None
    xlim: Sequence[Fraction | None]
    ylim: Sequence[Fraction | None]

    @classmethod
    def of(
        cls,
        y: str,
        target: NumberLike | None,
        reliability: NumberLike | None,
        xlim: LimitsLike | None,
        ylim: LimitsLike | None,
    ) -> "View":
        y = one_of(y, list(_QUANTITIES), "quantity to plot")
        is_given = target is not None or reliability is not None
        if (is_given and y != "pdp") or (target is not None and _positive(target, "The target") > 1):
            raise InputError("A target is a PDP, such as 1e-5, and belongs on a plot of the PDP.")
        level = to_target(target, reliability)
        if level == 0:
            raise InputError("A reliability of 100% is a PDP of 0, which a logarithmic axis cannot show.")
        return cls(
            y,
            level,
            _ends(xlim, "xlim", lambda end: in_range(end, "An end of xlim", -(10**15), 10**15)),
            _ends(ylim, "ylim", lambda end: _positive(end, "An end of ylim")),
        )

    @property
    def exponents(self) -> list[float]:
        """log10 of each height that the view names."""
        return [exponent_of(value) for value in (self.target, *self.ylim) if value is not None]


def _curve(axis: str, y: str, curve: Sequence[SweepRow], label: str, style: Mapping[str, Any]) -> Curve:
    rows = sorted(curve, key=lambda row: value_of(row, axis))
    x, last = [float(value_of(row, axis)) for row in rows], rows[-1]
    if y == "candidates":
        return Curve(label, style, x, [math.log10(row.candidates or 1) for row in rows])
    exponents = [log10(row.pdp) if row.log10_pdp is None else float(row.log10_pdp) for row in rows]
    estimates = [
        Estimate(at, log10(run.lower), log10(run.estimate), log10(run.upper))
        for at, row in zip(x, rows, strict=True)
        if (run := row.simulation) and has_marker(run)
    ]
    line = None
    if axis == "snr_db" and last.asymptote and last.diversity is not None:
        end = log10(last.asymptote)  # the law of the allocation at the highest SNR
        line = end + float(last.diversity) * (x[-1] - x[0]) / 10, end
    return Curve(label, style, x, exponents, estimates if last.simulation else None, line)


def _target_label(target: Fraction) -> str:
    shown = rounded(target, 3)
    power = power_text(f"{shown:.2e}")
    return f"target ${power}$" if shown <= target <= shown else rf"target $\approx {power}$"


def _explain(axes: Axes, scale: Scale, curves: Sequence[Curve], rows: Sequence[SweepRow], view: View) -> None:
    if any(curve.asymptote for curve in curves):
        add_key(axes, "high-SNR asymptote", color="0.3", **ASYMPTOTE)
    if any(curve.estimates for curve in curves):
        add_key(axes, "simulation", color="0.3", **SIMULATED)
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


def _frame(axes: Axes, scale: Scale, axis: str, x: Sequence[float], view: View) -> None:
    row = variable(axis)
    if not axes.get_xlabel():
        axes.set_xlabel(row.label or row.noun[0].upper() + row.noun[1:])
        lowest = min([*x, *(float(end) for end in view.xlim if end is not None)])
        if row.logarithmic and 0 < _LOGARITHMIC_SPAN * lowest <= max(x):
            axes.set_xscale("log")
    axes.set_ylabel(axes.get_ylabel() or _QUANTITIES[view.y])
    is_count = row.takes == "count"
    if axes.get_xscale() == "linear" and (isinstance(axes, PaperAxes) or is_count):
        axes.xaxis.set_major_locator(MaxNLocator(9, integer=is_count, steps=[1, 2, 5, 10]))
    if view.target is not None:
        draw_target(axes, scale, view.target, _target_label(view.target))
    if any(end is not None for end in view.xlim):
        axes.set_xlim(*(None if end is None else float(end) for end in view.xlim))
    if any(view.ylim):
        axes.set_ylim(*(None if end is None else scale.datum(end) for end in view.ylim))


def draw(
    axis: str,
    each: Sequence[str],
    curves: Curves,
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
    named = looks(axis, each, curves, () if own.keys() & {"color", "linestyle", "marker"} else earlier)
    prefix = None if label is None else str(label)
    names = [
        as_label(", ".join(filter(None, [prefix, look.name])) or curve[0].scheme)
        for look, curve in zip(named, curves, strict=True)
    ]
    drawn = [
        _curve(axis, view.y, curve, name, look.style.line() | own)
        for curve, name, look in zip(curves, names, named, strict=True)
    ]
    lines = draw_curves(axes, scale, drawn, [] if view.target is None else [exponent_of(view.target)])
    _STYLES.update(zip(lines, (look.style for look in named), strict=True))
    _frame(axes, scale, axis, [x for curve in drawn for x in curve.x], view)
    _explain(axes, scale, drawn, [row for curve in curves for row in curve], view)
    if legend:
        entries = {} if label or own or earlier else short_legend(named)
        unmarked: dict[str, Any] = {"marker": ""} if curves[0][0].simulation and view.y == "pdp" else {}
        short = [Line2D([], [], label=as_label(name), **look | unmarked) for name, look in entries.items()]
        place_legend(axes, short, lines if short else ())
    return axes


def exponent_figure(
    axis: str, each: Sequence[str], curves: Curves, view: View, path: PathLike | None
) -> Figure:
    if path is not None:
        picture_format(path)
    axes = draw(axis, each, curves, view, column_axes(), ExponentScale())
    remove_keys(axes)
    return saved(cast(Figure, axes.figure), path)


def save_figure(axis: str, each: Sequence[str], curves: Curves, view: View, path: PathLike) -> None:
    """On a true logarithmic axis, unless the figure must reach below the floats."""
    exponents = view.exponents
    if view.y == "pdp" and view.ylim[0] is None:
        exponents += [log10(row.pdp) for curve in curves for row in curve if row.pdp]
    axes = draw(axis, each, curves, view, column_axes(), scale_for(exponents))
    saved(cast(Figure, axes.figure), path)
