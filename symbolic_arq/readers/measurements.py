"""One pass over the rows of a network, in memory that grows with its links."""

import re
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple

from flint import fmpq

from .. import limits
from ..errors import InputError, LimitError, quoted
from ..model.links import Link
from ..model.wording import link_name
from ..numerics.numbers import plain, to_count, to_fmpq
from .cells import REMEMBERED, is_blank, trimmed, without_point
from .layouts import SHAPES
from .link_rows import drop_foreign_columns, kind_of, link_of
from .packets.received import count_column, counted_outage
from .pooling import POOLED_DIGITS, Pair, Tally, too_many_links
from .rounds import Recent, Rounds
from .table import Table

_NO_COST = ("inf", "infinity", "infinite", "∞")


class Reading(NamedTuple):
    """A row's lost packets and its sent ones, or its outage and None."""

    lost: fmpq
    sent: int | None
    channels: int
    mean_burst: fmpq | None


class Measurements:
    """Each link's tally, kept apart for rows on one channel and rows on several, or its channel model.

    With `parallel`, rows between the same nodes are different links, and the best is kept.
    """

    def __init__(self, table: Table, parallel: bool) -> None:
        self.table, self.rounds, self._parallel = table, Rounds(table), parallel
        self.single: dict[Pair, Tally] = {}
        self.summary: dict[Pair, Tally] = {}
        self.modelled: dict[Pair, Link] = {}
        self.skipped: Counter[str] = Counter()
        self.best_pdr = Fraction(0)
        self._links = 0
        burst: Any = (table.metadata or {}).get("tx_count")
        blank = burst is None or (isinstance(burst, str) and is_blank(burst))
        what = f"{table.notes.label}: tx_count in the JSON line"
        self._usual_burst = None if blank else to_count(burst, what, 0, limits.PACKETS)
        self._counted = None if table.columns.keys() & {"outage", "pdr", "etx"} else count_column(table)
        drop_foreign_columns(table, table.sample)
        self._read()

    def _node(self, cell: str) -> str:
        if not self.rounds.is_trace:
            return trimmed(cell)
        return "" if trimmed(cell) == "null" else without_point(trimmed(cell))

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

    def _count(self, pair: Pair) -> None:
        self._links += pair not in self.single and pair not in self.summary
        if self._links > limits.NETWORK_LINKS:
            raise too_many_links(self.table.notes.label)

    def _model(self, row: int, cells: list[str], pair: Pair) -> None:
        """A row without a measurement may describe a channel."""
        table = self.table
        kind = kind_of(table, row, cells) if "snr_db" in table.columns and not self.rounds.is_trace else None
        if kind not in SHAPES:
            self.skipped["without a measurement"] += 1
            return
        self._count(pair)
        link = link_of(table, row, cells, str(kind), {})
        if self.modelled.setdefault(pair, link) != link:
            raise InputError(f"{table.where(row)} gives {link_name(*pair)} a second channel. Keep one.")

    def _read(self) -> None:
        table, recent, node = self.table, Recent(), lru_cache(REMEMBERED)(self._node)
        place = {key: column.place for key, column in table.columns.items()}
        measures = (
            "outage",
            "pdr",
            "etx",
            "tx_count",
            "channel",
            "mean_burst",
            self._counted,
        )
        places = [place[key] for key in measures if key in place] or [place["src"]]
        values: Callable[[list[str]], Any] = itemgetter(*places)
        source, destination = (table.column(key).place for key in ("src", "dst"))
        time = place["datetime"] if "datetime" in place and table.columns["datetime"].is_firm else None
        readings: dict[Any, Reading | None] = {}
        for row, cells in table.rows:
            pair = node(cells[source]), node(cells[destination])
            if "" in pair:
                if not self.rounds.is_trace:
                    raise table.lacks(row, cells, "dst" if pair[0] else "src")
                self.skipped["without a src or dst"] += 1
                continue
            if pair[0] == pair[1]:
                self.skipped["from a node to itself"] += 1
                continue
            if (spelling := values(cells)) not in readings:
                if len(readings) == REMEMBERED:
                    readings.clear()
                readings[spelling] = self._reading(row, cells)
            if (reading := readings[spelling]) is None:
                self._model(row, cells, pair)
            elif time is not None and recent.repeats(*cells) and not is_blank(cells[time]):
                self.skipped["repeating an earlier row"] += 1
            else:
                if self.rounds.in_doubt:
                    self.rounds.observe(*pair, cells[place["datetime"]], cells[place["channel"]])
                self._add(row, pair, reading)

    def _add(self, row: int, pair: Pair, reading: Reading) -> None:
        tallies = self.summary if reading.channels > 1 else self.single
        if (tally := tallies.get(pair)) is None:
            self._count(pair)
        elif self._parallel:
            self.skipped["parallel to a link that is at least as good"] += 1
            if reading.lost / (reading.sent or 1) >= to_fmpq(tally.outage):
                return
        if tally is None or self._parallel:
            tally = tallies[pair] = Tally()
        if not tally.add(*reading):
            raise LimitError(
                f"{self.table.where(row)}: the pooled value has more than {POOLED_DIGITS:,} digits, "
                "the limit. Round the values."
            )
