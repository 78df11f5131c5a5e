"""A document as a table: a list of objects, an object of columns, or any shape that pandas writes."""

from typing import Any

from ..errors import InputError, quoted
from .columns import UNITS, Layout
from .documents import Object
from .header import NoHeadingsError
from .notes import Notes
from .table import Table, listed_table

_BITS = {"0": "0", "1": "1", "False": "0", "True": "1"}


def _named(label: Any, members: Object, layout: Layout) -> Object:
    """A row with its label in a frame's index, which is its name unless it only counts."""
    is_name = isinstance(label, str) and not label.isdigit() and "name" not in layout.keys(members.names)
    return Object([*members, ("name", label)]) if is_name and layout.identify("name") else members


def _from_columns(members: Object, layout: Layout, label: str) -> list[Any]:
    """One value stands for every row."""
    columns = layout.columns(members.names, label).values()
    lists = [column for column in columns if type(members[column.place][1]) is list]
    lengths = {c.heading: len(members[c.place][1]) for c in [c for c in lists if c.is_firm] or lists}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{quoted(key)} has {length}" for key, length in list(lengths.items())[:9])
        raise InputError(f"{label}: the lists differ in length ({counts}). Give each a value for every link.")
    count, known = max(lengths.values(), default=1), [m for m in members if layout.identify(m[0])]
    return [
        Object(
            (key, value[row] if type(value) is list and len(value) == count else value)
            for key, value in (known if row else members)
        )
        for row in range(count)
    ]


def _from_pandas(top: Object, layout: Layout) -> list[Any] | None:
    """The shapes "split", "columns" and "index" of `to_json`. In "table", the rows are a list of objects."""
    headings, data, index = top.get("columns"), top.get("data"), top.get("index")
    if type(data) is list and set(top.names) <= {"columns", "name", "index", "data"}:
        if headings is None and index is not None:  # a series
            headings, data = [top.get("name") or "0"], [[value] for value in data]
        if type(headings) is list and all(type(row) is list and len(row) == len(headings) for row in data):
            labels = index if type(index) is list and len(index) == len(data) else [None] * len(data)
            rows = (Object(zip(map(str, headings), row, strict=True)) for row in data)
            return [_named(label, row, layout) for label, row in zip(labels, rows, strict=True)]
    if not top or any(type(value) is not Object for _, value in top):
        return None
    across, down = top.names, top[0][1].names
    firmly = any(layout.suffices(names, firmly=True) for names in (across, down))
    if layout.suffices(down, firmly=firmly) and not layout.suffices(across, firmly=firmly):
        return [_named(label, row, layout) for label, row in top]
    by_label: dict[str, Object] = {}
    for heading, column in top:
        for label, value in column:
            by_label.setdefault(label, Object()).append((heading, value))
    return [_named(label, row, layout) for label, row in by_label.items()]


def _listed_objects(top: Object, layout: Layout, label: str, *, firmly: bool) -> list[Any] | None:
    lists = [
        (key, value)
        for key, value in top
        if type(value) is list
        and any(type(row) is Object and layout.suffices(row.names, firmly=firmly) for row in value)
    ]
    if len(lists) > 1:
        raise InputError(
            f"{label}: both {quoted(lists[0][0])} and {quoted(lists[1][0])} list links. Keep one."
        )
    # A number beside the list holds for every link, but a name or a source there is the table's own.
    shared = [member for member in top if layout.keys(member[:1]) & {*UNITS, "fading", "combining"}]
    shared = [(key, value) for key, value in shared if not (lists and value is lists[0][1])]
    return [Object([*row, *shared]) if type(row) is Object else row for row in lists[0][1]] if lists else None


def _objects(document: Any, layout: Layout, label: str) -> list[Any]:
    if type(document) is list:
        return document
    rows = _listed_objects(document, layout, label, firmly=True)
    if not (rows or layout.suffices(document.names, firmly=True)):
        rows = _listed_objects(document, layout, label, firmly=False)
    places = [(len(key), key) for key, value in document if key.isdigit() and isinstance(value, str)]
    if not rows and len(places) == len(document) > 0 and places == sorted(places):
        return [value for _, value in document]  # a series, as pandas writes it
    return rows or _from_pandas(document, layout) or _from_columns(document, layout, label)


def _bare_values(rows: list[Any]) -> list[Any] | None:
    """The values of a single column that has no heading."""
    cells = [row[0][1] if type(row) is Object and row.names == ["0"] else row for row in rows]
    cells = [cell[0] if type(cell) is list and len(cell) == 1 else cell for cell in cells]
    return cells if cells and not any(isinstance(cell, list) for cell in cells) else None


def _cell(value: Any) -> str:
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
    label, rows = notes.label, _objects(document, layout, notes.label)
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
