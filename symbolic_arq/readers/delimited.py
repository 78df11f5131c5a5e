"""CSV and its relatives: find the header and the delimiter, then stream the rows."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, compress
from typing import Any, NamedTuple

from ..errors import InputError, LimitError, quoted
from .cells import looks_numeric, trimmed
from .columns import Layout
from .decoding import Text

# A header of one column takes the first, so that the commas below it are decimal marks.
_DELIMITERS = ";\t,| "
_EMPTY = re.compile(r"(:?[-=]{3,}:?|```)?")  # or one of Markdown's rules and fences
COLUMNS = 16_384
_FAILED_FORMULA = re.compile(r"#([^\s!?]+[!?]|N/[AD]|NV|#+)")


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


def _merit(layout: Layout, header: Header) -> tuple[bool, int, int]:
    return header.delimiter != " ", len(layout.keys(header.headings)), len(header.headings)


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
        header = max(fitting, key=partial(_merit, layout), default=header)
    if header is None:
        first = next(trimmed(line) for line in lines if trimmed(line))
        raise InputError(
            f"{text.label} has no header in its first {len(lines):,} rows, which begin {quoted(first)}. "
            f"Above the values, put a row that names {layout.wanted}."
        )
    if len(header.headings) > COLUMNS:
        raise LimitError(
            f"{text.label} has more than {COLUMNS:,} columns, the limit. Delete the unused ones."
        )
    for start in range(header.start):
        cells = [cell for cell in _record_at(lines, start, header.delimiter).headings if cell.strip()]
        if cells and all(map(looks_numeric, cells[-1:] + cells[1:])):
            text.note("title", f"Row {start + 1} holds numbers, but is above the header and was skipped.")
    return header


def _is_comment(cells: list[str], named_first: bool, row: int, text: Text) -> bool:
    if _FAILED_FORMULA.fullmatch(cells[0].strip()):
        return False
    if not named_first or not any(map(looks_numeric, cells[1:])):
        text.note("comment", f"Rows that begin with '#' are skipped as comments. The first is row {row}.")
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
    is_suspect = row == text.unended_row or header.delimiter == " "
    if is_suspect and any(map(trimmed, header.headings[len(cells) :])):
        shortfall = f"{text.label}, row {row} has only {len(cells)} of {width} cells"
        if row == text.unended_row:
            raise InputError(f"{shortfall} and no line end, so the file looks truncated. Complete the row.")
        raise InputError(f"{shortfall}, and spaces cannot show which is missing. Write - for it.")
    return [*cells[:width], *[""] * (width - len(cells))]


def rows_below(
    header: Header, lines: Iterable[str], named_first: bool, text: Text
) -> Iterator[tuple[int, list[str]]]:
    """Rows as wide as the header. `named_first` says that the first column holds names."""
    # No line holds a zero byte, so this one is a record of its own unless a quote is still open.
    reader = _records(chain(lines, ["\0"]), header.delimiter)
    width, following = len(header.headings), header.end + 1
    unheaded = [place > 0 and not trimmed(heading) for place, heading in enumerate(header.headings)]
    may_spill = header.delimiter == "," and any(unheaded)
    try:
        for cells in reader:
            row, following = following, header.end + reader.line_num + 1
            if not cells:
                continue
            if cells == ["\0"]:
                return
            if following > row + 1:
                if "\0" in cells[-1]:
                    raise InputError(f"{text.label}, row {row} opens a quote that never closes. Close it.")
                text.note("quote", f"A quoted cell joins rows {row} to {following - 1} into one.")
            if not cells[0][:1].isalnum():  # the usual row needs none of these checks
                if all(_EMPTY.fullmatch(trimmed(cell)) for cell in cells):
                    continue
                if cells[0].startswith("#") and _is_comment(cells, named_first, row, text):
                    continue
            if may_spill and any(map(str.isdigit, compress(cells, unheaded))):
                raise InputError(
                    f"{text.label}, row {row} has digits in a column without a heading, as a decimal comma "
                    "would leave. Write decimals with a point, or give the column a heading."
                )
            if len(cells) != width:
                cells = _fitted(cells, header, row, text)
            if cells != header.headings:  # files that were joined repeat it
                yield row, cells
    except csv.Error:
        raise LimitError(
            f"{text.label}, row {following} has a cell of more than {csv.field_size_limit():,} characters, "
            "the limit. Shorten it, or close its quote."
        ) from None
