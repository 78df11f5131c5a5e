"""The rows of a document: a list of objects, an object of columns, or any shape that pandas writes."""

from typing import Any

from ...errors import InputError, quoted
from ...model.named import SETTINGS
from ..columns import UNITS, Layout
from ..notes import Notes
from .documents import Object


def _named(label: object, members: Object, layout: Layout) -> Object:
    """A row with its label in a frame's index, which is its name unless it only counts."""
    is_name = isinstance(label, str) and not label.isdigit() and "name" not in layout.keys(members.names)
    return Object([*members, ("name", label)]) if is_name and layout.identify("name") else members


def _in_index_order(rows: list[tuple[str, Any]], notes: Notes) -> list[tuple[str, Any]]:
    """Rows under the numbers of a frame's index. A program that sorts keys puts "10" before "2"."""
    labels = [label for label, _ in rows]
    if not all(map(str.isdigit, labels)):
        return rows
    ascending = sorted(rows, key=lambda row: (len(row[0]), row[0]))
    if labels in ([label for label, _ in ascending], sorted(labels)):
        return ascending
    message = "The rows are taken in the order of the file, which is not that of their index."
    notes.add("index", message, doubtful=True)
    return rows


def _from_columns(members: Object, layout: Layout, label: str) -> list[Object]:
    """One value stands for every row."""
    columns = layout.columns(members.names, label)
    lists = {key: column for key, column in columns.items() if type(members[column.place][1]) is list}
    # Beside a firm heading, a loose one tells the number of links only if it is a setting of theirs.
    is_firm = layout.suffices(members.names, firmly=True)
    loose = [column for key, column in lists.items() if key in SETTINGS or not is_firm]
    lengths = {c.heading: len(members[c.place][1]) for c in [c for c in lists.values() if c.is_firm] or loose}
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


def _from_pandas(top: Object, layout: Layout, notes: Notes) -> list[Any] | None:
    """The shapes "split", "table", "index" and "columns" of `to_json`."""
    headings, data, index = top.get("columns"), top.get("data"), top.get("index")
    if type(data) is list and set(top.names) <= {"columns", "name", "index", "data"}:
        if headings is None and index is not None:  # a series
            headings, data = [top.get("name") or "0"], [[value] for value in data]
        if type(headings) is list and all(type(row) is list and len(row) == len(headings) for row in data):
            labels = index if type(index) is list and len(index) == len(data) else [None] * len(data)
            rows = (Object(zip(map(str, headings), row, strict=True)) for row in data)
            return [_named(label, row, layout) for label, row in zip(labels, rows, strict=True)]
    if type(data) is list and top.names == ["schema", "data"] and all(type(row) is Object for row in data):
        unnamed = all(row.names in (["index", "0"], ["index", "values"]) for row in data)
        return [row[1][1] for row in data] if unnamed else None
    if not top or any(type(value) is not Object for _, value in top):
        return None
    across, down = top.names, top[0][1].names
    firmly = any(layout.suffices(names, firmly=True) for names in (across, down))
    is_column = down == ["0"] and all(map(str.isdigit, across))  # that has no heading
    if is_column or (layout.suffices(down, firmly=firmly) and not layout.suffices(across, firmly=firmly)):
        return [_named(label, row, layout) for label, row in _in_index_order(top, notes)]
    by_label: dict[str, Object] = {}
    for heading, column in top:
        for label, value in column:
            by_label.setdefault(label, Object()).append((heading, value))
    return [_named(label, row, layout) for label, row in _in_index_order(list(by_label.items()), notes)]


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


def rows_in(document: Any, layout: Layout, notes: Notes) -> list[Any]:
    label = notes.label
    if type(document) is list:
        return document
    rows = _listed_objects(document, layout, label, firmly=True)
    if not (rows or layout.suffices(document.names, firmly=True)):
        rows = _listed_objects(document, layout, label, firmly=False)
    if not rows and document and all(key.isdigit() and isinstance(value, str) for key, value in document):
        return [value for _, value in _in_index_order(document, notes)]  # a series, as pandas writes it
    return rows or _from_pandas(document, layout, notes) or _from_columns(document, layout, label)
