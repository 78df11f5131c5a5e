"""A DataFrame, or a structured array, as a table."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

from ...errors import quoted
from ...model.containers import column_of, labels_of
from ..cells import cell_of
from ..columns import Layout
from ..notes import Notes
from ..table import SAMPLE_ROWS, Table, listed_table
from .header import NoHeadingsError


def _index_columns(frame: Any, headings: list[str], layout: Layout) -> Iterator[tuple[str, Any]]:
    """The levels of a pandas index that are columns in all but place."""
    index = getattr(frame, "index", None)
    for level, name in enumerate(getattr(index, "names", ())):
        values = frame.index.get_level_values(level).to_numpy()
        is_text = all(isinstance(value, str) for value in values[:SAMPLE_ROWS])
        heading = "name" if name is None and is_text else str(name)
        if layout.keys([heading]) - layout.keys(headings):
            yield heading, values


def frame_table(frame: Any, layout: Layout, notes: Notes) -> Table:
    labels = labels_of(frame) or []
    headings = [" ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels]
    columns = [column_of(frame, place) for place in range(len(labels))]
    if headings == ["0"] and layout.suffices(["outage"]):
        headings = ["success" if columns[0].dtype.kind == "b" else "outage"]
    for heading, values in list(_index_columns(frame, headings, layout)):
        headings.append(heading)
        columns.append(values)
    if not layout.suffices(headings):
        raise NoHeadingsError(
            f"{notes.label} has the columns {', '.join(map(quoted, headings[:16])) or 'none'}. "
            f"Name {layout.wanted}."
        )
    cells = [
        map(cell_of, values)
        if layout.identify(heading)
        else chain(map(cell_of, islice(values, SAMPLE_ROWS)), [""] * (len(values) - SAMPLE_ROWS))
        for heading, values in zip(headings, columns, strict=True)
    ]
    table = listed_table(notes, layout, headings, map(list, zip(*cells, strict=True)))
    table.typed.update(
        place for place, values in enumerate(columns) if not all(isinstance(v, str) for v in values[:1])
    )
    return table
