"""JSON as a table: a list of objects, one object to a line, or an object of columns."""

import json
import re
from collections.abc import Iterable
from typing import Any

from .. import limits
from ..errors import InputError, LimitError, quoted
from .columns import UNITS, Layout

_START = re.compile(r"""\{\s*(["'}/]|$)|\[\s*([{\[\]"]|$|[-+\d.eE]+\s*(,|\]$))""")
_SPACE = re.compile(r"\s*")


class _Object(list[tuple[str, Any]]):
    """The members in order, so that a key which comes twice is seen."""


# Numbers stay text: a float would lose 1e-400, and every digit after the 17th.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_Object)


def begins_json(line: str) -> bool:
    return bool(_START.match(line.strip()))


def is_remark(line: str) -> bool:
    """A comment or a Markdown fence, neither of which can begin a line of JSON."""
    return line.lstrip().startswith(("//", "```"))


def leading_object(line: str) -> dict[str, Any] | None:
    """The object that fills a line, as at the top of a K7 trace."""
    try:
        value = _DECODER.decode(line.strip().rstrip(",;\t "))
    except (ValueError, RecursionError):
        return None
    return dict(value) if isinstance(value, _Object) else None


def _values(lines: Iterable[str], label: str) -> list[Any]:
    pieces, size = [], 0
    for line in lines:
        pieces.append("\n" if is_remark(line) else line)
        if (size := size + len(line)) > limits.TABLE_BYTES + 1:
            raise LimitError(
                f"{label} is JSON of more than {limits.TABLE_BYTES:,} bytes, the limit. Use CSV."
            )
    text, values, at = "".join(pieces), [], 0
    try:
        while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]
            value, at = _DECODER.raw_decode(text, at)
            values.append(value)
    except json.JSONDecodeError as error:
        cure = "Correct it, and look for a comma too many or too few"
        if not text.rstrip().endswith(("]", "}")) or error.pos >= len(text.rstrip()):
            cure = "The file may be truncated"
        raise InputError(
            f"{label}, line {error.lineno}, column {error.colno} is not valid JSON: "
            f"{error.msg.removesuffix(' at').lower()}. "
            f"{cure}."
        ) from None
    except RecursionError:
        raise InputError(f"{label} is nested too deeply. Give a list with an object for each link.") from None
    return values


def _from_columns(members: _Object, layout: Layout, label: str) -> list[Any]:
    """One value stands for every row."""
    lengths = {key: len(value) for key, value in members if type(value) is list and layout.identify(key)}
    if len(set(lengths.values())) > 1:
        counts = ", ".join(f"{quoted(key)} has {length}" for key, length in list(lengths.items())[:9])
        raise InputError(f"{label}: the lists differ in length ({counts}). Give each a value for every link.")
    layout.columns([key for key, _ in members], label)
    known = [(key, value) for key, value in members if layout.identify(key)]
    rows = [
        _Object((key, value[row] if key in lengths else value) for key, value in known)
        for row in range(max(lengths.values(), default=1))
    ]
    for first in rows[:1]:
        first.extend((key, None) for key, _ in members if not layout.identify(key))
    return rows


def _objects(values: list[Any], layout: Layout, label: str) -> list[Any]:
    if len(values) > 1 or type(values[0]) is list:
        return values if len(values) > 1 else values[0]
    lists = [
        (key, value)
        for key, value in values[0]
        if type(value) is list
        and any(type(row) is _Object and layout.suffices(layout.keys([k for k, _ in row])) for row in value)
    ]
    if len(lists) > 1:
        raise InputError(
            f"{label}: both {quoted(lists[0][0])} and {quoted(lists[1][0])} list links. Keep one."
        )
    if not lists:
        return _from_columns(values[0], layout, label)
    # A number beside the list holds for every link, but a name or a source there is the table's own.
    shared = [(key, value) for key, value in values[0] if layout.keys([key]) & UNITS.keys()]
    layout.columns([key for key, _ in shared], label)
    return [_Object([*row, *shared]) if type(row) is _Object else row for row in lists[0][1]]


def json_rows(lines: Iterable[str], layout: Layout, label: str) -> tuple[list[str], list[list[str]]]:
    """The headings, those of known columns first, and the cells under the known ones."""
    headings: dict[tuple[str, str], str] = {}
    others: dict[str, None] = {}
    rows = []
    for row, members in enumerate(_objects(_values(lines, label), layout, label), 1):
        if not isinstance(members, _Object):
            raise InputError(f"{label}, row {row} must be an object that names {layout.wanted}.")
        cells = {}
        columns = layout.columns([key for key, _ in members], f"{label}, row {row}")
        for key, (place, heading, unit) in columns.items():
            value = members[place][1]
            if value is not None and not isinstance(value, str):
                raise InputError(f"{label}, row {row}: {key} must be a number or text, not {quoted(value)}.")
            headings.setdefault((key, unit), heading)
            cells[key, unit] = value or ""
        if len(columns) < len(members):
            others.update((key, None) for key, _ in members if not layout.identify(key))
        rows.append(cells)
    if not layout.suffices({key for key, _ in headings}):
        raise InputError(f"{label} holds no links. Give a row or an object for each, with {layout.wanted}.")
    layout.columns(list(headings.values()), label)
    return [*headings.values(), *others], [[cells.get(key, "") for key in headings] for cells in rows]
