"""Figures in the style of an IEEE page. No global matplotlib setting is changed."""

import functools
import io
import re
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import InputError, quoted
from ..files import PathLike, write_atomically

_Result = TypeVar("_Result")

COLUMN_INCHES = 3.5
_HEIGHT_INCHES = 2.65
_SCREEN_DPI = 150
# No dates, so that the same figure is the same file.
_METADATA: dict[str, dict[str, None]] = {
    "eps": {},
    "pdf": {"CreationDate": None},
    "png": {},
    "svg": {"Date": None},
}
_STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "axes.titlesize": 9,
    "legend.fontsize": 8,
    "legend.framealpha": 1,  # EPS has no transparency
    "legend.fancybox": False,
    "legend.edgecolor": "none",
    "legend.handlelength": 2.8,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.2,
    "legend.borderpad": 0.2,
    "legend.borderaxespad": 0.7,
    "legend.columnspacing": 1,
    "lines.linewidth": 1,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "ps.fonttype": 42,
    "svg.hashsalt": "symbolic-arq",
}


def paper_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


def _in_paper_style(method: Callable[..., _Result]) -> Callable[..., _Result]:
    @functools.wraps(method)
    def styled(*arguments: object, **options: object) -> _Result:
        with paper_style():
            return method(*arguments, **options)

    return styled


class PaperFigure(Figure):
    """Keeps its style when it is saved, and shows itself in Jupyter without pyplot."""

    savefig = _in_paper_style(Figure.savefig)

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=_SCREEN_DPI)


class PaperAxes(Axes):
    """Sets a legend or a text that the user adds later in the figure's own font."""

    legend = _in_paper_style(Axes.legend)
    text = _in_paper_style(Axes.text)
    annotate = _in_paper_style(Axes.annotate)
    set_title = _in_paper_style(Axes.set_title)


def column_axes(*, pyplot: bool = False) -> PaperAxes:
    """The Axes of a new figure, one column wide. With `pyplot`, `plt.show()` and notebooks show it."""
    options: dict[str, Any] = {"figsize": (COLUMN_INCHES, _HEIGHT_INCHES), "layout": "constrained"}
    if pyplot:
        from matplotlib.pyplot import figure

        # The first figure starts the backend. Inside `paper_style`, its settings would be undone.
        page = figure(FigureClass=PaperFigure, dpi=_SCREEN_DPI, **options)
    else:
        page = PaperFigure(**options)
    with paper_style():
        axes: Any = page.add_subplot(axes_class=PaperAxes)
        axes.tick_params(which="both", direction="in", width=0.5)
        axes.grid(color="0.88", linewidth=0.4)
        axes.set_axisbelow(True)
        axes.margins(x=0.02, y=0.015)
    return axes


def _rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=_METADATA[kind], **options)
    data = buffer.getvalue()
    return re.sub(rb"%%CreationDate: .*\n", b"", data, count=1) if kind == "eps" else data


def picture_format(path: PathLike) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(
            f"A picture's name must end in .eps, .pdf, .svg or .png, and {quoted(str(path))} does not."
        )
    return kind


def saved(figure: Figure, path: PathLike | None) -> Figure:
    if path is not None:
        write_atomically(path, _rendered(figure, picture_format(path)))
    return figure
