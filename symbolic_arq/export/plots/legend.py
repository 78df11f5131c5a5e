"""A small legend that hides no curve."""

from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from .figures import PaperAxes

_POINTS = 7.5
_MOST_COLUMNS = 5
_ABOVE = "legend-above"
# The share of the Axes that a legend inside them may take.
_MOST_AREA = 0.3


def add_key(axes: Axes, label: str, **style: Any) -> None:
    """An entry that explains a kind of mark. It is an empty line, so the user's `legend()` keeps it."""
    if label not in (line.get_label() for line in axes.lines):
        axes.add_artist(Line2D([], [], label=label, **style))


def remove_keys(axes: Axes) -> None:
    """Leave only lines that hold data. The legend keeps its own copies of the keys."""
    for line in list(filter(_is_key, axes.lines)):
        line.remove()


def _is_in_the_way(axes: Axes, legend: Legend) -> bool:
    box, frame = legend.get_window_extent(), axes.get_window_extent()
    paths = (line.get_transform().transform_path(line.get_path()) for line in axes.lines)
    return (
        box.width > 0.95 * frame.width
        or box.width * box.height > _MOST_AREA * frame.width * frame.height
        or any(len(path) and path.intersects_bbox(box, filled=False) for path in paths)
    )


def _above(axes: Axes, handles: Sequence[Artist]) -> None:
    """In as many columns as fit. The figure grows by the legend's height, so the Axes keep theirs."""
    figure: Any = axes.figure
    options: dict[str, Any] = {
        "loc": "lower right",
        "bbox_to_anchor": (1, 1),
        "borderaxespad": 0.2,
        "frameon": False,
    }
    for columns in range(min(_MOST_COLUMNS, len(handles)), 0, -1):
        legend = axes.legend(handles=handles, ncols=columns, fontsize=_POINTS, **options)
        box = legend.get_window_extent()
        if box.width < 0.96 * figure.bbox.width:
            break
    legend.set_gid(_ABOVE)
    figure.set_figheight(figure.get_figheight() + box.height / figure.dpi)


def place_legend(axes: Axes, first: Iterable[Artist] = (), without: Iterable[Artist] = ()) -> None:
    """List `first`, then whatever has a label, curves before keys.

    The legend goes in a free corner. If there is none and the figure is ours, it goes above the Axes.
    """
    left_out = set(without)
    labelled = [handle for handle in axes.get_legend_handles_labels()[0] if handle not in left_out]
    handles = [*first, *sorted(labelled, key=_is_key)]
    if not isinstance(axes, PaperAxes):
        axes.legend(handles=handles, fontsize="small", handlelength=2.8, labelspacing=0.2, framealpha=1)
        return
    figure: Any = axes.figure
    if (earlier := axes.get_legend()) and earlier.get_gid() == _ABOVE:
        figure.set_figheight(figure.get_figheight() - earlier.get_window_extent().height / figure.dpi)
    legend = axes.legend(handles=handles, fontsize=_POINTS)
    legend.set_in_layout(False)
    figure.get_layout_engine().execute(figure)
    if _is_in_the_way(axes, legend):
        _above(axes, handles)


def _is_key(handle: Artist) -> bool:
    return isinstance(handle, Line2D) and not len(handle.get_path())
