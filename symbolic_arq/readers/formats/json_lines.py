"""JSON lines, an object to a line, as a table that is streamed.

The columns are the keys in as much text as a document may have, so a file that could be read whole has the
same columns either way.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from operator import itemgetter
from typing import Any

from ... import limits
from ...errors import InputError, quoted
from ..cells import Numbers
from ..columns import TableLayout
from ..origin import Origin
from ..table import SAMPLE_ROWS, Part, Row, Table
from .documents import (
    MOST_PATHS,
    Steps,
    document_table,
    json_cell,
    leading_object,
    nested_paths,
    no_links,
    parse_json,
    steps_to,
    value_at,
)
from .lines import Lines, is_remark, lines_of, merged

Objects = list[dict[str, Any]]

_BLOCK = 2**17
# Numbers stay text, as in a document. Plain dictionaries are built far more quickly than its objects.
_decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode


def is_json_lines(lines: Lines) -> bool:
    """Whether there is an object on each line, and more text than a few links would take."""
    is_long = len(lines.preview) > SAMPLE_ROWS or sum(map(len, lines.preview)) > _BLOCK
    is_long = is_long and len(lines.filled) > 1
    return is_long and all(leading_object(line) is not None for line in lines.filled[:2])


def _object_on(line: str, row: int, label: str) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(value := _decode(line), dict):
            return value
    parse_json([line], label, row)
    raise InputError(f"{label}, line {row} must hold one object, as the lines before it do.")


def _parsed(blocks: Iterable[str], label: str) -> Iterator[tuple[list[int] | range, Objects]]:
    """Each block's line numbers and objects. A block is parsed as one list, where its lines allow that."""
    above = 0
    for block in blocks:
        count, objects = block.count("\n"), []
        with suppress(ValueError, RecursionError):
            objects = _decode("[" + block[:-1].replace("\n", ",") + "]")
        if len(objects) == count and set(map(type, objects)) == {dict}:
            yield range(above + 1, above + count + 1), objects
        elif filled := {
            row: line
            for row, line in enumerate(lines_of(block), above + 1)
            if line.strip() and not is_remark(line)
        }:
            yield list(filled), [_object_on(line, row, label) for row, line in filled.items()]
        above += count


def _cells(objects: Objects, paths: list[Steps], place: int) -> list[str]:
    values: list[Any] = objects
    for step in paths[place]:
        if isinstance(step, str) or set(map(type, values)) == {list}:  # text can be indexed too
            with suppress(LookupError, TypeError):
                values = list(map(itemgetter(step), values))
                continue
        values = [value_at(value, (step,)) for value in values]
    with suppress(TypeError):
        "".join(values)  # the quickest test that all are text
        return values
    return list(map(json_cell, values))


def _rows(parts: Iterable[Part], width: int) -> Iterator[Row]:
    for part in parts:
        yield from zip(part.rows, map(list, zip(*map(part.cells, range(width)), strict=True)), strict=True)


def _paths(head: list[str], layout: TableLayout, label: str) -> tuple[dict[str, None], dict[str, Steps]]:
    """The objects' own keys, and the dotted paths into them: those that were chosen, and the first found."""
    keys: dict[str, None] = {}
    nested: dict[str, Steps] = {}
    for block, (_, objects) in enumerate(_parsed(head, label)):
        keys.update(dict.fromkeys(chain.from_iterable(objects)))
        if block < 4 and len(nested) < MOST_PATHS:
            nested.update(nested_paths(objects))
        for path in layout.chosen.values():
            if not layout.keys([*keys, *nested]) >= layout.keys([path]):
                found = next(filter(None, (steps_to(each, path) for each in objects)), None)
                nested.update({path: found} if found else {})
    return keys, {path: steps for path, steps in nested.items() if path not in keys}


def _parts(
    blocks: Iterable[str], paths: list[Steps], keys: set[str], layout: TableLayout, origin: Origin
) -> Iterator[Part]:
    for rows, objects in _parsed(blocks, origin.label):
        for key in filter(layout.identify, sorted(set().union(*objects) - keys)):
            message = f"The key {quoted(key)} first appears after line {rows[0] - 1:,}, too late to be read."
            origin.note("late key", f"{message} Add it to the first line, as null.", doubtful=True)
        yield Part(rows, partial(_cells, objects, paths))


def json_lines_table(lines: Lines, layout: TableLayout) -> Table:
    origin, blocks = lines.text.origin, merged(chain(lines.preview, lines.text.blocks), _BLOCK)
    head, size = [], 0
    while size <= limits.TABLE_BYTES and (block := next(blocks, None)) is not None:
        head.append(block)
        size += len(block)
    try:
        keys, nested = _paths(head, layout, origin.label)
        parents = {steps[0] for steps in nested.values()}
        known = [key for key in keys if layout.identify(key)]
        others = islice((key for key in keys if not layout.identify(key) and key not in parents), MOST_PATHS)
        paths: dict[str, Steps] = {key: (key,) for key in [*known, *others]} | nested
        columns = layout.columns(list(paths), origin.label, nested)
    except InputError:
        if size > limits.TABLE_BYTES:
            raise
        columns = {}
    # A document may spread an object over lines, spell a heading in several ways, or have no headings.
    is_regular = columns and not any(column.rival for column in columns.values())
    if size <= limits.TABLE_BYTES and not (is_regular and len(layout.keys(known)) == len(known)):
        return document_table(parse_json(chain(*map(lines_of, head)), origin.label), layout, origin)
    if not layout.enough(columns) or layout.chosen.keys() - columns.keys():
        raise no_links(list(keys), nested, layout, origin.label)
    steps, (_, first) = list(paths.values()), next(_parsed(head, origin.label))
    sample = [[json_cell(value_at(each, path)) for path in steps] for each in first[:SAMPLE_ROWS]]
    parts = _parts(chain(head, blocks), steps, set(keys), layout, origin)
    rows, numbers = _rows(parts, len(steps)), Numbers(point_is_usual=True)
    return Table(origin, layout, list(paths), columns, rows, sample, numbers, parts=parts)
