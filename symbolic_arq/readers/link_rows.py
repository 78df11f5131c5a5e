"""The link that one row describes."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import get_args

from ..errors import InputError, located, quoted
from ..model.channels.base import Combining, Fading
from ..model.channels.rician import Rician
from ..model.links import Link
from ..model.named import SETTINGS, applies, named_link
from ..model.wording import flag_of
from ..numerics.numbers import NumberLike, to_fraction
from ..numerics.text import plain
from .cells import bare, looks_numeric
from .columns import UNITS
from .layouts import SHAPES, SHARES
from .table import AGREEMENT, Cells, Table

_WORDS = {"fading": get_args(Fading), "combining": get_args(Combining)}
_NO_LIMIT = ("inf", "infinity", "∞")
_MEANINGS = {
    "rate": "a rate in bits per channel use",
    "fading": "fast or slow",
    "combining": "none or chase",
    "antennas": "a number of antennas",
    "blocklength": "a number of channel uses",
    "mean_burst": "the mean length of a run of losses",
}


def _word(key: str, cell: str) -> str:
    """Without the heading's own word, as in "Chase combining"."""
    return bare(cell).lower().removesuffix(key).strip(" -_.")


def _can_be(table: Table, key: str, cell: str) -> bool:
    """Whether the simplest link that has this setting takes the value."""
    link: dict[str, NumberLike] = {"outage": 0} if applies("outage", key) else {"los": 0, "snr_db": 0}
    if cell.startswith("=") or (key == "blocklength" and cell.lower() in _NO_LIMIT):
        return True  # a formula without its result is refused where its row is read
    try:
        value = (
            _word(key, cell) if key in _WORDS else table.numbers.read(cell, "", large=key == "blocklength")
        )
        named_link({**link, key: value})
    except InputError:
        return False
    return "%" not in cell


def _values_in_use(table: Table, rows: Sequence[Cells], key: str) -> Iterator[str]:
    for cells in rows:
        kind = next(iter(table.firmest(cells, (*SHARES, *SHAPES))), "outage")
        if table.has(cells, key) and applies("outage" if kind in SHARES else kind, key):
            with suppress(InputError):  # which the row's own reading reports
                if key != "mean_burst" or table.outage(0, cells):  # without losses there are no bursts
                    yield table.cell(cells, key)


def drop_foreign_columns(table: Table, rows: Sequence[Cells]) -> None:
    """A loose heading is not ours if a value under it cannot be, as "flat" under fading or 250 under R."""
    for key, column in list(table.columns.items()):
        if key not in SETTINGS or column.is_firm:
            continue
        filled = [table.cell(cells, key) for cells in rows if table.has(cells, key)]
        if key == "snr_db":  # a channel cannot do without it, so a bad value is an error
            if filled and not any(looks_numeric(cell.lower().removesuffix("db")) for cell in filled):
                del table.columns[key]
        elif column.unit not in UNITS.get(key, [column.unit]) or (key == "rate" and not filled):
            del table.columns[key]
        else:
            values = dict.fromkeys(_values_in_use(table, rows, key))
            if odd := next((cell for cell in values if not _can_be(table, key, cell)), None):
                table.dismiss(key, f"{quoted(odd)} is not {_MEANINGS[key]}.")


def _stated(table: Table, row: int, cells: Cells, key: str) -> Fraction | str | None:
    cell = bare(table.cell(cells, key)).lower()
    if key in _WORDS and (table.has(cells, key) or cell in _WORDS[key]):
        table.column(key)
        return _word(key, cell)
    if cell in _NO_LIMIT and key == "blocklength":
        table.column(key)
        return None
    return table.number(row, cells, key)


def _setting(table: Table, row: int, cells: Cells, key: str, given: NumberLike | None) -> NumberLike | None:
    column, where = table.columns.get(key), table.where(row)
    if given is not None and key in ("snr_db", "rate") and column and not column.is_firm:
        return given
    value = _stated(table, row, cells, key)
    if value is not None and given is not None:
        option = str(given).strip().lower() if isinstance(value, str) else to_fraction(given, flag_of(key))
        if value != option:
            shown = [quoted(plain(each) if isinstance(each, Fraction) else each) for each in (value, option)]
            raise InputError(
                f"{where}: {key} is {shown[0]} in the table, but {flag_of(key)} gives {shown[1]}. "
                "Drop one of them."
            )
    if value is None and given is None and (key == "snr_db" or (key == "rate" and column)):
        raise InputError(
            f"{where} is a channel without {key}. Give it in a column {key}, or with {flag_of(key)}."
        )
    return given if value is None else value


def kind_of(table: Table, row: int, cells: Cells) -> str | None:
    """The column that says what kind of link the row is."""
    filled = table.firmest(cells, (*SHARES, *SHAPES))
    if len(filled) > 1 and filled not in (["outage", "pdr"], ["los", "k_factor"]):
        first, last = (table.columns[key] for key in (filled[0], filled[-1]))
        names = (filled[0], filled[-1]) if first.is_firm else (quoted(first.heading), quoted(last.heading))
        raise InputError(
            f"{table.where(row)} gives both {names[0]} and {names[1]}, so it describes two links. Keep one."
        )
    return filled[-1] if filled else None


def link_of(table: Table, row: int, cells: Cells, column: str, given: Mapping[str, NumberLike]) -> Link:
    """`column` is the row's kind, and `given` holds the options for this hop."""
    kind = "outage" if column in SHARES else column
    values: dict[str, NumberLike | None] = {
        kind: table.outage(row, cells) if kind == "outage" else table.number(row, cells, kind)
    }
    for key in SETTINGS:
        if applies(kind, key):
            values[key] = _setting(table, row, cells, key, given.get(key))
        elif table.has(cells, key) and (table.columns[key].is_firm or key in table.used):
            table.notes.add("unused", f"Row {row} gives its {column}, so its {key} is not used.")
    if values.get("outage") == 0:  # a link that never fails has no bursts to average
        values["mean_burst"] = None
    with located(table.where(row)):
        link = named_link(values)
    los = (
        table.number(row, cells, "los")
        if kind != "outage" and "los" in table.firmest(cells, SHAPES)
        else None
    )
    if los is not None and isinstance(link, Rician) and abs(link.los - los) > AGREEMENT:
        raise InputError(f"{table.where(row)}: los and k_factor disagree, as K = los/(1 − los). Keep one.")
    return link
