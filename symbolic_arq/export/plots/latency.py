"""The chance that a packet misses a deadline, against that deadline."""

import math
from fractions import Fraction
from typing import cast

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...evaluation.delay import Delay
from ...numerics.real import Real, log10
from ..files import PathLike
from .curves import Curve, LineStyle, draw_curves
from .figures import column_axes, place_legend, saved
from .scales import exponent_of, scale_for

_STAIRS: LineStyle = {"color": "black", "linewidth": 1, "drawstyle": "steps-post"}
_GUIDE: LineStyle = {"linewidth": 0.7, "zorder": 1.7}


def _exponent(chance: Fraction | Real) -> float:
    if not chance:
        return -math.inf
    return exponent_of(chance) if isinstance(chance, Fraction) else log10(chance)


def plot_misses(
    law: Delay, step: Fraction, unit: str, deadline: Fraction | None, path: PathLike | None
) -> Figure:
    """An attempt takes `step` of the `unit`. The stairs end at the PDP, which no deadline improves on."""
    misses = {0: Fraction(1), **law.miss_probabilities}
    times, exponents = [float(n * step) for n in misses], list(map(_exponent, misses.values()))
    end = 1.08 * max(times[-1], float(deadline or 0))
    stairs = Curve("late or dropped", _STAIRS, [*times, end], [*exponents, exponents[-1]])
    axes, scale = column_axes(), scale_for([exponent for exponent in exponents if exponent > -math.inf])
    draw_curves(axes, scale, [stairs])
    if law.pdp:
        floor = scale.height(exponents[-1])
        axes.axhline(floor, color="#e07000", linestyle=(0, (5, 2)), label="dropped (PDP)", **_GUIDE)
    if deadline is not None:
        axes.axvline(float(deadline), color="#1450a8", linestyle=(0, (1, 1.5)), label="deadline", **_GUIDE)
    axes.set(xlabel=f"Deadline ({unit.replace('us', 'µs')})", ylabel="Deadline-miss probability")
    axes.set_xlim(0, end)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=unit == "attempts", steps=[1, 2, 5, 10]))
    place_legend(axes)
    return saved(cast(Figure, axes.figure), path)
