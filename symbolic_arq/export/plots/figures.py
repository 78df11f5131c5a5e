"""Figures in the style of an IEEE page. No global matplotlib setting is changed."""

import io
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ...errors import InputError, quoted
from ..files import PathLike, write_atomically

COLUMN_INCHES = 3.5
# No dates, so that the same figure is the same file.
_METADATA: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
_STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "axes.linewidth": 0.6,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # IEEE refuses Type 3 fonts
    "svg.hashsalt": "symbolic-arq",
}


def paper_style() -> AbstractContextManager[None]:
    return matplotlib.rc_context(_STYLE)


class PaperFigure(Figure):
    """Keeps its style when it is saved, and shows itself in Jupyter without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with paper_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png", dpi=150)


def _rendered(figure: Figure, kind: str, **options: Any) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, metadata=_METADATA[kind], **options)
    return buffer.getvalue()


def picture_format(path: PathLike) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise InputError(
            f"A picture's name must end in .pdf, .svg or .png, and {quoted(str(path))} does not."
        )
    return kind


def saved(figure: Figure, path: PathLike | None) -> Figure:
    if path is not None:
        write_atomically(path, _rendered(figure, picture_format(path)))
    return figure
