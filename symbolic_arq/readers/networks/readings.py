"""What one row of a network's table measured."""

import re
from collections.abc import Callable, Hashable
from fractions import Fraction
from operator import itemgetter
from typing import Any

from ... import limits
from ...errors import InputError, quoted
from ...numerics.numbers import to_count, to_fmpq
from ...numerics.text import plain
from ..cells import REMEMBERED, is_blank
from ..packets.received import count_column, counted_outage
from ..table import Table
from .pooling import Reading

_NO_COST = ("inf", "infinity", "infinite", "∞")


class Readings:
    """Rows that spell their measurement alike are read once. `best_pdr` is the highest so far."""

    def __init__(self, table: Table) -> None:
        self.table, self.best_pdr = table, Fraction(0)
        burst: Any = (table.metadata or {}).get("tx_count")
        blank = burst is None or (isinstance(burst, str) and is_blank(burst))
        what = f"{table.notes.label}: tx_count in the JSON line"
        self._usual_burst = None if blank else to_count(burst, what, 0, limits.PACKETS)
        self._counted = None if table.columns.keys() & {"outage", "pdr", "etx"} else count_column(table)
        measures = ("outage", "pdr", "etx", "tx_count", "channel", "mean_burst", self._counted)
        places = [column.place for key, column in table.columns.items() if key in measures]
        self._spelling: Callable[[list[str]], Hashable] = itemgetter(*places or [0])
        self._known: dict[Hashable, Reading | None] = {}

    def of(self, row: int, cells: list[str]) -> Reading | None:
        """None if the row measured nothing."""
        try:
            return self._known[self._spelling(cells)]
        except KeyError:
            if len(self._known) == REMEMBERED:
                self._known.clear()
        reading = self._known[self._spelling(cells)] = self._reading(row, cells)
        return reading

    def _outage(self, row: int, cells: list[str]) -> Fraction | None:
        table = self.table
        outage = (
            counted_outage(table, row, cells, self._counted) if self._counted else table.outage(row, cells)
        )
        if outage is not None or table.cell(cells, "etx").lower() in _NO_COST:
            return outage
        if not (etx := table.number(row, cells, "etx")):
            return None
        if etx < 1:
            raise InputError(
                f"{table.where(row)}: an ETX is at least 1, not {quoted(plain(etx))}. Correct it."
            )
        table.notes.add("etx", "The delivery ratio is 1/ETX, which counts a lost acknowledgement as a loss.")
        return 1 - 1 / etx

    def _reading(self, row: int, cells: list[str]) -> Reading | None:
        table, outage = self.table, self._outage(row, cells)
        sent = table.count(row, cells, "tx_count", limits.PACKETS)
        sent = self._usual_burst if sent is None else sent
        if outage is None or sent == 0:
            return None
        self.best_pdr = max(self.best_pdr, 1 - outage)
        listed = table.cell(cells, "channel")
        is_list = listed.startswith("[") or ";" in listed
        channels = len(re.findall(r"\d[\d.]*", listed)) if is_list else int(not is_blank(listed))
        sent = sent and sent * max(channels, 1)
        burst = table.number(row, cells, "mean_burst") if outage else None
        if burst is not None and burst < 1:
            raise InputError(f"{table.where(row)}: mean_burst is at least 1, not {plain(burst)}. Correct it.")
        return Reading(
            to_fmpq(outage) * (sent or 1), sent, channels, None if burst is None else to_fmpq(burst)
        )
