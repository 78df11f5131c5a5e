"""A sweep as a whole figure for an IEEE column."""

from typing import Literal, cast

from matplotlib.figure import Figure

from ..export.files import PathLike
from ..export.plots.figures import column_axes, picture_format, saved
from ..export.plots.legend import remove_keys
from ..export.plots.scales import ExponentScale, LogScale
from ..numerics.numbers import NumberLike
from ..numerics.real import log10
from .drawing import draw
from .result import Sweep
from .view import LimitsLike, View


def plot_sweep(
    sweep: Sweep,
    path: PathLike | None = None,
    *,
    y: Literal["pdp", "candidates"] = "pdp",
    target: NumberLike | None = None,
    xlim: LimitsLike | None = None,
    ylim: LimitsLike | None = None,
) -> Figure:
    """Draw a sweep with log₁₀ of the values as its y data, so that a PDP of 1e-2000 plots like any other.

    The figure looks like that of `Sweep.plot`, which is the one to use if you mean to add to it.

    Parameters
    ----------
    sweep
        What `sweep` returns.
    path
        A file to save it in: PDF, EPS, SVG or PNG.
    y
        "pdp", or "candidates" for the sizes of the methods' lists.
    target
        A PDP at which to draw a horizontal line.
    xlim, ylim
        The two ends of an axis. Those of `ylim` are values and not logarithms, such as ("1e-900", 1).

    Returns
    -------
    matplotlib.figure.Figure
        One column wide.

    Examples
    --------
    >>> from symbolic_arq import sweep
    >>> [axes] = plot_sweep(sweep([0.1], budget="1:3")).axes
    >>> axes.lines[0].get_ydata().tolist()
    [-1.0, -2.0, -3.0]
    """
    if path is not None:
        picture_format(path)
    axes = draw(sweep.axis, sweep.curves, View.of(y, target, xlim, ylim), column_axes(), ExponentScale())
    remove_keys(axes)
    return saved(cast(Figure, axes.figure), path)


def save_plot(sweep: Sweep, path: PathLike, view: View) -> None:
    """On the axis of `Sweep.plot`, unless the figure must reach below the floats."""
    exponents = view.exponents
    if view.y == "pdp" and view.ylim[0] is None:
        exponents += [log10(row.pdp) for row in sweep.rows if row.pdp]
    fits = all(abs(exponent) <= -LogScale.floor for exponent in exponents)
    axes = draw(sweep.axis, sweep.curves, view, column_axes(), LogScale() if fits else ExponentScale())
    saved(cast(Figure, axes.figure), path)
