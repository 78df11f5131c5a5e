"""Any input of links, as named columns over a stream of rows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from ..errors import InputError, quoted
from ..numerics.numbers import to_count
from ..numerics.text import plain
from .cells import Numbers, from_decibels, is_blank, trimmed
from .columns import Column, Layout, clash, require_known_unit
from .formats.header import Header
from .notes import Notes

Row = tuple[int, list[str]]
# A row, or just the cells of it that matter, by their places.
Cells = list[str] | dict[int, str]

SAMPLE_ROWS = 50
# Two columns that state one quantity may differ by this, as 1 − x does in floating point.
AGREEMENT = Fraction(1, 10**12)


class Delimited(NamedTuple):
    """The text under a header. `rows` splits some blocks of it, given the number of lines above them."""

    header: Header
    blocks: Iterator[str]
    rows: Callable[[Iterable[str], int], Iterator[Row]]


@dataclass
class Table:
    """Read either `rows` or `text`, once. `sample` repeats the first rows, with every column."""

    notes: Notes
    layout: Layout
    headings: list[str]
    columns: dict[str, Column]
    rows: Iterator[Row]
    sample: list[list[str]]
    numbers: Numbers
    text: Delimited | None = None
    metadata: dict[str, object] | None = None  # the JSON object above the header
    row_name: Callable[[int], str] = "row {}".format
    unended_row: Callable[[], int | None] = lambda: None
    typed: set[int] = field(default_factory=set)  # the places of columns that held numbers, not text
    used: set[str] = field(default_factory=set)
    dismissed: set[int] = field(default_factory=set)  # the places of columns with a note of their own

    def where(self, row: int) -> str:
        return f"{self.notes.label}, {self.row_name(row)}"

    def column(self, key: str) -> Column:
        """A column that the answer depends on."""
        column = self.columns[key]
        if column.rival:
            raise clash(self.notes.label, key, column.heading, column.rival)
        self.used.add(key)
        return column

    def dismiss(self, key: str, reason: str) -> None:
        """Leave out a column whose loose heading turns out to mean something else."""
        column = self.columns.pop(key)
        self.dismissed.add(column.place)
        self.notes.add(
            key, f"The column {quoted(column.heading)} was not read as {key}. {reason}", doubtful=True
        )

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
        cell, column, what = self.cell(cells, key), self.column(key), f"{self.where(row)}: {key}"
        require_known_unit(key, column, what)
        if key in ("outage", "pdr", "los"):
            return self.numbers.share(cell, what, in_percent=column.in_percent)
        if cell.endswith(("%", "％")):
            raise InputError(f"{what} cannot be a percentage: {quoted(cell)}. Write a plain number.")
        marked = key in ("snr_db", "k_factor") and cell.lower().endswith("db")
        if key == "k_factor" and (marked or column.unit == "db"):
            return from_decibels(self.numbers.read(cell[: -2 if marked else None], what), what, self.notes)
        if key in ("snr_db", "k_factor") and not marked:
            self._note_unit(key, column)
        large = key not in ("snr_db", "rate", "etx", "mean_burst")
        return self.numbers.read(cell[: -2 if marked else None], what, large=large)

    def _note_unit(self, key: str, column: Column) -> None:
        if not (column.is_firm or column.unit or any(w in column.heading.lower() for w in ("db", "factor"))):
            reading, cure = "dB", "Head it snr_db to say so"
            if key == "k_factor":
                reading, cure = "a linear ratio", "Head it k_factor to say so, or K_dB if it is in dB"
            message = (
                f"The column {quoted(column.heading)} states no unit, and was read as {reading}. {cure}."
            )
            self.notes.add(f"unit of {key}", message, doubtful=True)

    def count(self, row: int, cells: Cells, key: str, most: int) -> int | None:
        value = self.number(row, cells, key)
        return None if value is None else to_count(value, f"{self.where(row)}: {key}", 0, most)

    def firmest(self, cells: Cells, keys: Iterable[str]) -> list[str]:
        """Those of the columns that this row fills, without the ones that a firmer heading overrules."""
        filled = {key: self.columns[key].looseness for key in keys if self.has(cells, key)}
        return [key for key, looseness in filled.items() if looseness == min(filled.values())]

    def outage(self, row: int, cells: Cells) -> Fraction | None:
        """From the outage column or the pdr column, which must agree if both are filled."""
        keys = self.firmest(cells, ("outage", "pdr"))
        outage, pdr = (self.number(row, cells, key) if key in keys else None for key in ("outage", "pdr"))
        if outage is None or pdr is None:
            return outage if pdr is None else 1 - pdr
        if abs(outage + pdr - 1) > AGREEMENT:
            raise InputError(
                f"{self.where(row)}: outage {quoted(plain(outage))} and pdr {quoted(plain(pdr))} do not add "
                "up to 1. Keep one of them."
            )
        return outage


def listed_table(notes: Notes, layout: Layout, headings: list[str], rows: Iterable[list[str]]) -> Table:
    """A table whose cells a program wrote, with a decimal point."""
    stream = iter(rows)
    sample, columns = list(islice(stream, SAMPLE_ROWS)), layout.columns(headings, notes.label)
    numbered = enumerate((cells for part in (sample, stream) for cells in part), 1)
    return Table(notes, layout, headings, columns, numbered, sample, Numbers(point_is_usual=True))
