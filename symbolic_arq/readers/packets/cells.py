"""Whole columns of a per-packet log as values: names, flags, sequence numbers and times."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, quoted
from ..cells import bare, is_blank
from ..table import Table
from .batches import Batch, Column
from .flags import arrived

_LARGEST = 2**62


def distinct(values: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The different values, and which of them each row has. It is quicker than `return_inverse`."""
    keys = values.view("<u8") if values.dtype == "S8" else values
    if (keys == keys[0]).all():
        return values[:1], np.zeros(len(values), np.intp)
    ordered = np.sort(keys)
    found = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    return found.view(values.dtype), np.searchsorted(found, keys)


def spellings(column: Column) -> tuple[list[str], NDArray[np.intp]]:
    found, which = distinct(column)
    return [cell.decode() for cell in found.tolist()], which


def flags_of(table: Table, key: str, batch: Batch, column: Column) -> NDArray[np.bool_]:
    cells, which = spellings(column)
    meanings = [arrived(key, cell) for cell in cells]
    if None in meanings:
        place = int(np.array([meaning is None for meaning in meanings])[which].argmax())
        wanted = "ok or lost" if key == "status" else "1 or 0, true or false, yes or no"
        raise InputError(
            f"{table.where(batch.rows[place])}: {quoted(table.columns[key].heading)} must say whether the "
            f"packet arrived ({wanted}), not {quoted(cells[which[place]])}. "
            "If the column means something else, rename it."
        )
    return np.array(meanings, bool)[which]


def _decimals(column: Column) -> tuple[NDArray[np.int64], NDArray[np.uint8]] | None:
    """Each cell's digits as one number, and how many follow its decimal mark, if all are so plain."""
    value = np.zeros(len(column), np.int64)
    digits, marks, places = np.zeros((3, len(column)), np.uint8)
    for strided in column.view(np.uint8).reshape(len(column), -1).T[:24]:
        if not (character := strided.copy()).any():
            break
        digit = character - np.uint8(ord("0"))
        is_digit, is_mark = digit < 10, (character == ord(".")) | (character == ord(","))
        if not (is_digit | is_mark | (character == 0) | ((character == ord(" ")) & (digits == 0))).all():
            return None
        value *= 1 + 9 * is_digit.view(np.uint8)
        value += digit * is_digit
        digits += is_digit
        places += is_digit & (marks > 0)
        marks += is_mark
    return (value, places) if digits.min() > 0 and digits.max() <= 18 and marks.max() <= 1 else None


def _number(table: Table, row: int, cell: str) -> int:
    if is_blank(cell):
        return -1
    with suppress(ValueError):
        value = int(bare(cell), 16 if bare(cell).lower().startswith("0x") else 10)
        if 0 <= value <= _LARGEST:
            return value
    return table.count(row, {table.columns["seq"].place: cell}, "seq", _LARGEST) or 0


def numbers_of(table: Table, batch: Batch, column: Column) -> NDArray[np.int64]:
    """The sequence numbers, with −1 for a blank."""
    if decimals := _decimals(column):
        value, places = decimals
        if not places.any():
            return value
        if (places == 1).all() and not (value % 10).any():  # 12.0, from a column that had gaps
            return value // 10
    cells = zip(batch.rows, column.tolist(), strict=True)
    return np.array([_number(table, row, cell.decode()) for row, cell in cells], np.int64)


def _without_zones(column: Column) -> tuple[Column, NDArray[np.int64] | int]:
    """Dates without a final Z or +01:00, over which NumPy is slow, and those offsets in seconds."""
    characters = column.copy().view(np.uint8)
    offsets: NDArray[np.int64] | int = 0
    if column[0].endswith(b"Z"):
        characters *= characters != ord("Z")
    elif (
        re.search(rb":\d\d(\.\d+)?[-+]\d\d:\d\d$", column[0])
        and (lengths := np.char.str_len(column)).min() > 20
    ):
        tails: NDArray[np.bytes_] = np.ndarray(len(characters) - 7, "S8", characters, strides=(1,))
        places = np.arange(len(column)) * column.itemsize + lengths - 8
        kept = tails[places].view("<u8")
        zones, which = spellings((kept >> np.uint64(16)).view("S8"))
        if all(re.fullmatch(r"[-+]\d\d:\d\d", zone) for zone in zones):
            offsets = np.array([3600 * int(zone[:3]) + 60 * int(zone[0] + zone[4:]) for zone in zones])[which]
            tails[places] = (kept & np.uint64(0xFFFF)).view("S8")
    return characters.view(column.dtype), offsets


def times_of(column: Column) -> NDArray[np.float64] | None:
    """Numbers in the order of the times, or None unless all are numbers or ISO 8601 dates."""
    if not re.match(rb"\s*\d{4}-\d\d-", column[0]):
        if decimals := _decimals(column):
            return decimals[0] / (10.0 ** np.arange(19))[decimals[1]]
        with suppress(ValueError):
            times = column.astype(np.float64)
            return None if np.isnan(times).any() else times
    local, offsets = _without_zones(column)
    with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):  # about other zones
        dates = np.array(local.tolist(), "datetime64[us]")
        return None if np.isnat(dates).any() else dates.view(np.int64) - 1e6 * offsets
    return None
