"""One pass over a log that has a row for each packet, into a few bytes a row for each link."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .. import limits
from .cells import trimmed
from .flags import flag_column
from .packet_cells import flags_of, numbers_of, times_of
from .pooling import too_many_links
from .table import Batch, Table

Name = tuple[str, ...]

# Rows are dealt to their links this many at a time.
_HELD = 200_000
_CODES = {"seq": "q", "flag": "b", "time": "d"}


@dataclass
class LinkRows:
    """A link's columns in the file's order. `constants` has up to two values of each column that has one."""

    first_row: int
    columns: dict[str, "array[Any]"] = field(default_factory=dict)
    constants: dict[str, set[str]] = field(default_factory=dict)

    def take(self, key: str) -> Any:
        return np.frombuffer(self.columns.pop(key), _CODES[key]) if key in self.columns else None


class _Codes(dict[Any, int]):
    """A number for each spelling of a link's name."""

    def __init__(self, code: Callable[[Name], int]) -> None:
        self._code = code

    def __missing__(self, spelling: Any) -> int:
        self[spelling] = self._code(tuple(map(trimmed, spelling if type(spelling) is tuple else [spelling])))
        return self[spelling]


class PacketRows:
    """`links` maps each link's cells in the columns `names` to its rows."""

    def __init__(self, table: Table, names: Sequence[str]) -> None:
        self.links: dict[Name, LinkRows] = {}
        self.unnumbered = 0
        self.counts_from = 1
        self._table, self._names, self._flag = table, names, flag_column(table)
        self._timed = "datetime" in table.columns and not table.columns["datetime"].rival
        self._numbers: dict[Name, int] = {}
        self._order: list[LinkRows] = []
        self._codes = _Codes(self._code)
        held: list[dict[str, Any]] = []
        count = 0
        for arrays in self._arrays():
            held.append(arrays)
            if (count := count + len(arrays["link"])) >= _HELD:
                self._deal(held)
                held, count = [], 0
        self._deal(held)
        if not self._timed:
            table.used.discard("datetime")
            for link in self._order:
                link.columns.pop("time", None)

    def _code(self, name: Name) -> int:
        if name not in self._numbers:
            if len(self._order) == limits.NETWORK_LINKS:
                raise too_many_links(self._table.notes.label)
            self._numbers[name], self.links[name] = len(self._order), LinkRows(0)
            self._order.append(self.links[name])
        return self._numbers[name]

    def _links_of(self, batch: Batch, cells: dict[str, list[str]]) -> Any:
        known, count, columns = len(self._order), len(batch.rows), [cells[key] for key in self._names]
        if all(column[0] == column[-1] and column.count(column[0]) == count for column in columns):
            codes = np.full(count, self._codes[tuple(column[0] for column in columns)], np.int32)
        else:
            spellings = zip(*columns, strict=True) if len(columns) > 1 else columns[0]
            codes = np.fromiter(map(self._codes.__getitem__, spellings), np.int32, count)
        if len(self._order) > known:
            for code, place in zip(*np.unique(codes, return_index=True), strict=True):
                self._order[code].first_row = self._order[code].first_row or batch.rows[place]
        return codes

    def _arrays(self) -> Iterator[dict[str, Any]]:
        table, flag = self._table, self._flag
        constants = [key for key in ("tx_count", "q") if key in table.columns]
        measured = ["seq"] * ("seq" in table.columns) + [flag or ""] * bool(flag)
        keys = [*measured, *self._names, *["datetime"] * self._timed, *constants]
        for batch in table.batches(keys):
            cells = dict(zip(keys, batch.columns, strict=True))
            arrays = {"link": self._links_of(batch, cells)}
            if "seq" in cells:
                arrays["seq"] = numbers_of(table, batch, cells["seq"])
            if flag:
                arrays["flag"] = flags_of(table, flag, batch, cells[flag])
            if self._timed:
                arrays["time"] = times_of(cells["datetime"])
                self._timed = arrays["time"] is not None
            for key in constants:
                for code, cell in set(zip(arrays["link"].tolist(), cells[key], strict=True)):
                    if len(values := self._order[code].constants.setdefault(key, set())) < 2 and trimmed(
                        cell
                    ):
                        values.add(trimmed(cell))
            yield arrays

    def _deal(self, held: list[dict[str, Any]]) -> None:
        if not held:
            return
        keys = [key for key in held[0] if key != "time" or self._timed]
        arrays = {key: np.concatenate([each[key] for each in held]) for key in keys}
        codes = arrays.pop("link")
        order = np.argsort(codes.astype(np.min_scalar_type(len(self._order))), kind="stable")
        if "seq" in arrays:
            order = order[arrays["seq"][order] >= 0]
            self.counts_from *= bool(arrays["seq"].all())
            self.unnumbered += len(codes) - len(order)
        for rows in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(order) else ():
            columns = self._order[codes[rows[0]]].columns
            for key, values in arrays.items():
                columns.setdefault(key, array(_CODES[key])).frombytes(values[rows].tobytes())
