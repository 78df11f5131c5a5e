"""CSV and its relatives: find the header and the delimiter, then stream the rows."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

from ..model.errors import InputError, LimitError, quoted
from .cells import looks_numeric, trimmed
from .columns import Layout
from .decoding import Text

Row = tuple[int, list[str]]

# A header of one column takes the first, so that the commas below it are decimal marks.
_DELIMITERS = ";\t,| "


class Header(NamedTuple):
    """Lines `start` to `end` − 1 of the file, counted from 0."""

    start: int
    end: int
    delimiter: str
    headings: list[str]


def _records(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _record_at(lines: Sequence[str], start: int, delimiter: str) -> Header:
    reader = _records(lines[start:], delimiter)
    try:
        cells = next(reader)
    except csv.Error:
        cells = []
    if delimiter == " " and cells[:1] in (["#"], ["%"]):  # as numpy and MATLAB write a header
        del cells[0]
    return Header(start, start + reader.line_num, delimiter, cells)


def find_header(lines: Sequence[str], layout: Layout, text: Text) -> Header:
    """The last line that could be the header before the numbers begin: a title may name columns too."""
    header = None
    for start, line in enumerate(lines):
        if line.lstrip().startswith('{"') or (header and start < header.end):
            continue
        if header and any(map(looks_numeric, _record_at(lines, start, header.delimiter).headings)):
            break
        readings = [_record_at(lines, start, delimiter) for delimiter in _DELIMITERS]
        # A sentence can hold the name of a column, so spaces delimit only where nothing else does.
        if header and (header.delimiter != " " or line.startswith("#")):
            readings.pop()
        fitting = [reading for reading in readings if layout.suffices(layout.keys(reading.headings))]
        header = max(
            fitting, key=lambda h: (h.delimiter != " ", len(layout.keys(h.headings))), default=header
        )
    if header is None:
        first = next(trimmed(line) for line in lines if trimmed(line))
        raise InputError(
            f"{text.label} has no header in its first {len(lines):,} rows, which begin {quoted(first)}. "
            f"Above the values, put a row that names {layout.wanted}."
        )
    for start in range(header.start):
        cells = [cell for cell in _record_at(lines, start, header.delimiter).headings if cell.strip()]
        if cells and all(map(looks_numeric, cells[-1:] + cells[1:])):
            text.note("title", f"Row {start + 1} holds numbers, but is above the header and was skipped.")
    return header


def _is_comment(cells: list[str], named_first: bool, row: int, text: Text) -> bool:
    if not named_first or not any(map(looks_numeric, cells[1:])):
        return True
    text.note(
        "#", f"Row {row} begins with '#', which was read as part of a name. Delete a row to leave it out."
    )
    return False


def _fitted(cells: list[str], header: Header, row: int, text: Text) -> list[str]:
    width = len(header.headings)
    if any(map(trimmed, cells[width:])):
        raise InputError(
            f"{text.label}, row {row} has {len(cells)} cells under a header of {width}. Put quotes around "
            f"a cell that holds {quoted(header.delimiter)}, and write decimals with a point."
        )
    if len(cells) < width and any(map(trimmed, header.headings[len(cells) :])):
        shortfall = f"{text.label}, row {row} has only {len(cells)} of {width} cells"
        if row == text.unended_row:
            raise InputError(f"{shortfall} and no line end, so the file looks truncated. Complete the row.")
        if header.delimiter == " ":
            raise InputError(f"{shortfall}, and spaces cannot show which is missing. Write - for it.")
    return [*cells[:width], *[""] * (width - len(cells))]


def rows_below(header: Header, lines: Iterable[str], named_first: bool, text: Text) -> Iterator[Row]:
    """Rows as wide as the header. `named_first` says that the first column holds names."""
    # No line holds a zero byte, so this one is a record of its own unless a quote is still open.
    reader = _records(chain(lines, ["\0"]), header.delimiter)
    width, following = len(header.headings), header.end + 1
    later = range(1, width) if header.delimiter == "," else ()
    unheaded = [place for place in later if not trimmed(header.headings[place])]
    try:
        for cells in reader:
            row, following = following, header.end + reader.line_num + 1
            if cells == ["\0"]:
                return
            if following > row + 1:
                if "\0" in cells[-1]:
                    raise InputError(f"{text.label}, row {row} opens a quote that never closes. Close it.")
                text.note("quote", f"A quoted cell joins rows {row} to {following - 1} into one.")
            if not (cells and cells[0].isalnum()):  # the usual row needs none of these checks
                if not any(trimmed(cell).strip("-:") for cell in cells):
                    continue
                if cells[0].startswith("#") and _is_comment(cells, named_first, row, text):
                    continue
            if len(cells) != width:
                cells = _fitted(cells, header, row, text)
            if unheaded and any(cells[place].isdigit() for place in unheaded):
                raise InputError(
                    f"{text.label}, row {row} has digits in a column without a heading, as a decimal comma "
                    "would leave. Write decimals with a point, or give the column a heading."
                )
            if cells != header.headings:  # files that were joined repeat it
                yield row, cells
    except csv.Error:
        raise LimitError(
            f"{text.label}, row {following} has a cell of more than {csv.field_size_limit():,} characters, "
            "the limit. Shorten it, or close its quote."
        ) from None
