"""Whole columns of a per-packet log as arrays: flags, sequence numbers and times."""

import warnings
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, quoted
from .cells import bare, is_blank
from .flags import arrived
from .table import Batch, Table

_LARGEST = 2**62


def flags_of(table: Table, key: str, batch: Batch, cells: list[str]) -> NDArray[np.bool_]:
    meanings = {cell: arrived(key, cell) for cell in set(cells)}
    if None in meanings.values():
        row, cell = next(pair for pair in zip(batch.rows, cells, strict=True) if meanings[pair[1]] is None)
        wanted = "ok or lost" if key == "status" else "1 or 0, true or false, yes or no"
        raise InputError(
            f"{table.where(row)}: {quoted(table.columns[key].heading)} must say whether the packet arrived "
            f"({wanted}), not {quoted(cell)}. If the column means something else, rename it."
        )
    return np.frombuffer(bytes(map(meanings.__getitem__, cells)), bool)  # type: ignore[arg-type]


def _number(table: Table, row: int, cell: str) -> int:
    if is_blank(cell):
        return -1
    with suppress(ValueError):
        if bare(cell).lower().startswith("0x") and (value := int(bare(cell), 16)) <= _LARGEST:
            return value
    return table.count(row, {table.columns["seq"].place: cell}, "seq", _LARGEST) or 0


def numbers_of(table: Table, batch: Batch, cells: list[str]) -> NDArray[np.int64]:
    """The sequence numbers, with −1 for a blank."""
    with suppress(ValueError, OverflowError):
        whole = [cell.removesuffix(".0") for cell in cells] if cells[0].endswith(".0") else cells
        numbers = np.fromiter(map(int, whole), np.int64, len(cells))
        if numbers.min() >= 0 and numbers.max() <= _LARGEST:
            return numbers
    return np.array([_number(table, *pair) for pair in zip(batch.rows, cells, strict=True)], np.int64)


def times_of(cells: list[str]) -> NDArray[np.float64] | None:
    """Numbers in the order of the times, or None unless all are numbers or ISO 8601 dates."""
    with suppress(ValueError):
        times = np.fromiter(map(float, cells), np.float64, len(cells))
        return None if np.isnan(times).any() else times
    tidy = "\0".join(cells).replace(",", ".").replace("Z", "").replace("+00:00", "").split("\0")
    with suppress(ValueError):
        return np.fromiter(map(float, tidy), np.float64, len(cells))
    with suppress(ValueError, OverflowError), warnings.catch_warnings(action="ignore"):  # about time zones
        dates = np.array(tidy, "datetime64[us]")
        return None if np.isnat(dates).any() else dates.view(np.int64).astype(np.float64)
    return None
