"""A JSON document, or Python's own containers, as a table."""

from typing import Any

from ...errors import InputError, quoted
from ..columns import Layout
from ..notes import Notes
from ..table import Table, listed_table
from .documents import Object
from .header import NoHeadingsError
from .json_shapes import rows_in

_BITS = {"0": "0", "1": "1", "False": "0", "True": "1"}


def _bare_values(rows: list[Any]) -> list[Any] | None:
    """The values of a single column that has no heading."""
    cells = [row[0][1] if type(row) is Object and row.names == ["0"] else row for row in rows]
    cells = [cell[0] if type(cell) is list and len(cell) == 1 else cell for cell in cells]
    return cells if cells and not any(isinstance(cell, list) for cell in cells) else None


def _cell(value: object) -> str:
    if type(value) is list and value and all(str(bit) in _BITS for bit in value if not isinstance(bit, list)):
        return "".join("?" if isinstance(bit, list) else _BITS[str(bit)] for bit in value)
    return "" if value is None else "[...]" if isinstance(value, list) else str(value)


def _no_links(document: Any, headings: list[str], layout: Layout, label: str) -> InputError:
    keys = [*document.names] if type(document) is Object else []
    for _, value in document if keys else []:
        keys += value[0].names if type(value) is list and value and type(value[0]) is Object else []
    found = ", ".join(map(quoted, list(dict.fromkeys(keys or headings))[:16])) or "none"
    return NoHeadingsError(
        f"{label} holds no links. The keys found are: {found}. "
        f"Give a row or an object for each link, with {layout.wanted}."
    )


def document_table(document: Any, layout: Layout, notes: Notes) -> Table:
    """Known columns come first. Of the others, only the first value is kept, in the first row."""
    label, rows = notes.label, rows_in(document, layout, notes)
    if layout.suffices(["outage"]) and (bare := _bare_values(rows)):
        key = "success" if all(isinstance(value, bool) for value in bare) else "outage"
        meaning = "whether each packet arrived" if key == "success" else "the hops' outage probabilities"
        notes.add("bare", f"The values have no heading, and were read as {meaning}.")
        rows = [Object([(key, value)]) for value in bare]
    headings: dict[tuple[str, str, int], str] = {}
    others: dict[str, str] = {}
    known = []
    for row, members in enumerate(rows, 1):
        if not isinstance(members, Object):
            raise InputError(f"{label}, row {row} must be an object that names {layout.wanted}.")
        cells, columns = {}, layout.columns(members.names, f"{label}, row {row}")
        for key, column in columns.items():
            value, identity = members[column.place][1], (key, column.unit, column.looseness)
            if column.is_firm and not isinstance(value, str | None):
                shown = "a list or an object" if isinstance(value, list) else value
                raise InputError(f"{label}, row {row}: {key} must be a number or text, not {shown}.")
            headings.setdefault(identity, column.heading)
            cells[identity] = _cell(value)
        if len(columns) < len(members):
            read = {column.place for column in columns.values()}
            others.update(
                (k, _cell(v)) for at, (k, v) in enumerate(members) if at not in read and k not in others
            )
        known.append(cells)
    if not layout.suffices(headings.values()):
        raise _no_links(document, [*headings.values(), *others], layout, label)
    others = {heading: value for heading, value in others.items() if heading not in headings.values()}
    lines = [[cells.get(identity, "") for identity in headings] for cells in known]
    lines[0] += others.values()
    return listed_table(notes, layout, [*headings.values(), *others], lines)
