"""Any file of links, as named columns over a stream of rows."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any

from .. import limits
from ..errors import InputError, quoted
from ..numerics.numbers import plain, to_count
from .cells import Numbers, is_blank, trimmed
from .columns import Column, Layout, require_known_unit
from .decoding import Text
from .delimited import find_header, rows_below
from .json_rows import begins_json, is_remark, json_rows, leading_object
from .sources import Source

# A row, or just the cells of it that matter, by their places.
Cells = list[str] | dict[int, str]

HEADER_ROWS = 200
# Two columns that state one quantity may differ by this, as 1 − x does in floating point.
AGREEMENT = Fraction(1, 10**12)


@dataclass(frozen=True)
class Table:
    """`metadata` is the JSON object above the header, if there is one."""

    text: Text
    columns: dict[str, Column]
    headings: list[str]
    rows: Iterator[tuple[int, list[str]]]
    numbers: Numbers
    metadata: dict[str, Any] | None = None

    def where(self, row: int) -> str:
        return f"{self.text.label}, row {row}"

    def cell(self, cells: Cells, key: str) -> str:
        return trimmed(cells[self.columns[key].place]) if key in self.columns else ""

    def has(self, cells: Cells, key: str) -> bool:
        return key in self.columns and not is_blank(cells[self.columns[key].place])

    def lacks(self, row: int, cells: Cells, *keys: str) -> InputError:
        keys = tuple(key for key in keys if key in self.columns)
        found = "".join(f", only {quoted(self.cell(cells, key))}" for key in keys if self.cell(cells, key))
        return InputError(
            f"{self.where(row)} has no {' or '.join(keys)}{found}. Fill it in, or delete the row."
        )

    def number(self, row: int, cells: Cells, key: str) -> Fraction | None:
        """The value in a cell, or None if it is blank."""
        if not self.has(cells, key):
            return None
        cell, column, what = self.cell(cells, key), self.columns[key], f"{self.where(row)}: {key}"
        require_known_unit(key, column, what)
        if key in ("outage", "pdr", "los"):
            return self.numbers.share(cell, what, in_percent=column.in_percent)
        if cell.endswith(("%", "％")):
            raise InputError(f"{what} cannot be a percentage: {quoted(cell)}. Write a plain number.")
        if key == "snr_db" and cell.lower().endswith("db"):
            cell = cell[:-2]
        return self.numbers.read(cell, what, large=key not in ("snr_db", "rate"))

    def count(self, row: int, cells: Cells, key: str, most: int) -> int | None:
        value = self.number(row, cells, key)
        return None if value is None else to_count(value, f"{self.where(row)}: {key}", 0, most)

    def outage(self, row: int, cells: Cells) -> Fraction | None:
        """From the outage column or the pdr column, which must agree if both are filled."""
        outage, pdr = self.number(row, cells, "outage"), self.number(row, cells, "pdr")
        if outage is None or pdr is None:
            return outage if pdr is None else 1 - pdr
        if abs(outage + pdr - 1) > AGREEMENT:
            raise InputError(
                f"{self.where(row)}: outage {quoted(plain(outage))} and pdr {quoted(plain(pdr))} do not add "
                "up to 1. Keep one of them."
            )
        return outage

    def note_unread_columns(self) -> None:
        read = {column.place for column in self.columns.values()}
        unread = [quoted(trimmed(h)) for at, h in enumerate(self.headings) if at not in read and trimmed(h)]
        if unread:
            self.text.note(
                "columns", f"Columns not used: {', '.join(unread[:8])}{', ...' * (len(unread) > 8)}."
            )


def _preview(text: Text) -> list[str]:
    lines, size = [], 0
    for line in text.lines:
        lines.append(line)
        size += len(line)
        if len(lines) == HEADER_ROWS or size > 2 * limits.LINE_LENGTH:
            break
    return lines


def _table(text: Text, layout: Layout) -> Table:
    preview = _preview(text)
    filled = [line for line in preview if trimmed(line) and not is_remark(line)]
    if not filled:
        raise InputError(f"{text.label} is empty. Begin it with a header that names {layout.wanted}.")
    is_k7 = len(filled) > 1 and leading_object(filled[0]) is not None and not begins_json(filled[1])
    if begins_json(filled[0]) and not is_k7:
        headings, cells = json_rows(chain(preview, text.lines), layout, text.label)
        columns = layout.columns(headings, text.label)
        return Table(text, columns, headings, enumerate(cells, 1), Numbers(point_is_usual=True))
    header = find_header(preview, layout, text)
    columns = layout.columns(header.headings, f"{text.label}, row {header.start + 1}")
    first = next((key for key, column in columns.items() if column.place == 0), "name")
    below = chain(preview[header.end :], text.lines)
    rows = rows_below(header, below, first in ("name", "src", "dst"), text)
    above = (leading_object(line) for line in preview[: header.start])
    metadata = next((found for found in above if found is not None), None)
    point_is_usual = header.delimiter != ";" or len(header.headings) == 1
    return Table(text, columns, header.headings, rows, Numbers(point_is_usual=point_is_usual), metadata)


@contextmanager
def open_table(source: Source, layout: Layout, most: int, encoding: str | None) -> Iterator[Table]:
    with closing(Text(source, most, encoding)) as text:
        try:
            yield _table(text, layout)
        except InputError as error:  # a wrong guess at the encoding may be the real cause
            raise type(error)(f"{error} {text.notes.get('encoding', '')}".rstrip()) from None
