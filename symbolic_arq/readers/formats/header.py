"""Where the header of a delimited file is, and which delimiter it shows."""

import csv
from collections.abc import Iterable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ...errors import InputError, LimitError, quoted
from ..cells import looks_numeric, trimmed
from ..columns import Layout
from ..notes import Notes

if TYPE_CHECKING:
    from _csv import Reader

# A header of one column takes the first, so that the commas below it are decimal marks.
_DELIMITERS = ";\t,| "
COLUMNS = 16_384
HEADER_ROWS = 200


class NoHeadingsError(InputError):
    """Nothing in the input says which values are the links'."""


class Header(NamedTuple):
    """Lines `start` to `end` − 1 of the file, counted from 0."""

    start: int
    end: int
    delimiter: str
    headings: list[str]


def records(lines: Iterable[str], delimiter: str) -> "Reader":
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _record_at(lines: Sequence[str], start: int, delimiter: str) -> Header:
    reader = records(lines[start:], delimiter)
    try:
        cells = next(reader)
    except csv.Error:
        cells = []
    if delimiter == " " and cells[:1] in (["#"], ["%"]):  # as numpy and MATLAB write a header
        del cells[0]
    return Header(start, start + reader.line_num, delimiter, cells)


def _merit(layout: Layout, header: Header) -> tuple[bool, bool, int, int]:
    firm, known = layout.suffices(header.headings, firmly=True), layout.keys(header.headings)
    return firm, header.delimiter != " ", len(known), len(header.headings)


def _last_header(lines: Sequence[str], layout: Layout, delimiters: str, *, firmly: bool) -> Header | None:
    """The last line that could be the header before the numbers begin: a title may name columns too."""
    header = None
    for start, line in enumerate(lines):
        if line.lstrip().startswith('{"') or (header and start < header.end):
            continue
        if header and any(map(looks_numeric, _record_at(lines, start, header.delimiter).headings)):
            break
        # A sentence can hold the name of a column, so spaces delimit only where nothing else does.
        is_remark = header is not None and line.startswith("#")
        spaceless = header and (header.delimiter != " " or is_remark)
        readings = [_record_at(lines, start, mark) for mark in delimiters if not (spaceless and mark == " ")]
        only_firm = is_remark or (firmly and header is None)
        fitting = [reading for reading in readings if layout.suffices(reading.headings, firmly=only_firm)]
        if header:  # a row of words, such as "ok" or "lost", names fewer columns than the header above it
            least = len(layout.keys(header.headings)) + (not firmly)
            fitting = [
                reading
                for reading in fitting
                if layout.suffices(reading.headings, firmly=True)
                or len(layout.keys(reading.headings)) >= least
            ]
        header = max(fitting, key=partial(_merit, layout), default=header)
    return header


def find_header(lines: Sequence[str], layout: Layout, notes: Notes) -> Header:
    lines = lines[:HEADER_ROWS]
    header = (
        _last_header(lines, layout, _DELIMITERS, firmly=True)
        or _last_header(lines, layout, _DELIMITERS.strip(" "), firmly=False)
        or _last_header(lines, layout, _DELIMITERS, firmly=False)
    )
    if header is None:
        first = next((trimmed(line) for line in lines if trimmed(line)), "")
        raise NoHeadingsError(
            f"{notes.label} has no header that names {layout.wanted}. It begins {quoted(first)}. Rename the "
            f"columns, or put such a row above the values, within the first {HEADER_ROWS} rows."
        )
    if len(header.headings) > COLUMNS:
        raise LimitError(
            f"{notes.label} has more than {COLUMNS:,} columns, the limit. Delete the unused ones."
        )
    for start in range(header.start):
        cells = [cell for cell in _record_at(lines, start, header.delimiter).headings if cell.strip()]
        if cells and all(map(looks_numeric, cells[-1:] + cells[1:])):
            notes.add("title", f"Row {start + 1} holds numbers, but is above the header and was skipped.")
    return header
