"""One pass over the rows of a trace, in memory that grows with its links."""

import re
from collections import Counter
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter
from typing import Any

from flint import fmpq

from .. import limits
from ..errors import LimitError
from ..numerics.numbers import to_count, to_fmpq
from .cells import REMEMBERED, is_blank, trimmed
from .pooling import Tally
from .table import Table

# A repeated row is recognised if its first copy is at most this many rows above it.
REPEAT_WINDOW = 50_000
POOLED_DIGITS = 10_000
_POOLED_BITS = (10**POOLED_DIGITS).bit_length()

Pair = tuple[str, str]
# A row's lost packets and its sent ones, or its outage and None; and whether it covers several channels.
Burst = tuple[fmpq, int | None, bool]


def without_point(name: str) -> str:
    """11.0 as 11, which is how a whole number comes out of a column that has gaps."""
    whole = re.fullmatch(r"(\d+)[.,]0+", name)
    return whole[1] if whole else name


class _Recent:
    """The rows seen lately, in two generations so that memory stays bounded."""

    def __init__(self) -> None:
        self._new: set[int] = set()
        self._old: set[int] = set()

    def repeats(self, cells: list[str]) -> bool:
        key = hash(tuple(cells))
        seen = key in self._new or key in self._old
        if len(self._new) == REPEAT_WINDOW:
            self._old, self._new = self._new, set()
        self._new.add(key)
        return seen


class Measurements:
    """Each link's tally, kept apart for rows on one channel and rows on several."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.in_rounds = table.metadata is not None or {"datetime", "channel"} <= table.columns.keys()
        self.single: dict[Pair, Tally] = {}
        self.summary: dict[Pair, Tally] = {}
        self.skipped: Counter[str] = Counter()
        self._links = 0
        burst = (table.metadata or {}).get("tx_count")
        blank = burst is None or (isinstance(burst, str) and is_blank(burst))
        what = f"{table.text.label}: tx_count in the JSON line"
        self._usual_burst = None if blank else to_count(burst, what, 0, limits.PACKETS)
        self._read()

    def _node(self, cell: str) -> str:
        if not self.in_rounds:
            return trimmed(cell)
        return "" if trimmed(cell) == "null" else without_point(trimmed(cell))

    def _burst(self, row: int, cells: list[str]) -> Burst | None:
        outage = self.table.outage(row, cells)
        sent = self.table.count(row, cells, "tx_count", limits.PACKETS)
        sent = self._usual_burst if sent is None else sent
        if outage is None or sent == 0:
            if sent != 0 and not self.in_rounds:
                raise self.table.lacks(row, cells, "outage", "pdr")
            return None
        listed = self.table.cell(cells, "channel")
        channels = len(re.findall(r"\d[\d.]*", listed)) if listed.startswith("[") or ";" in listed else 1
        sent = sent and sent * max(channels, 1)
        return to_fmpq(outage) * (sent or 1), sent, channels > 1

    def _tally(self, pair: Pair, summarises: bool) -> Tally:
        self._links += pair not in self.single and pair not in self.summary
        if self._links > limits.NETWORK_LINKS:
            raise LimitError(
                f"{self.table.text.label} has more than {limits.NETWORK_LINKS:,} links, the limit. "
                "Keep only the part of the network that you need."
            )
        return (self.summary if summarises else self.single).setdefault(pair, Tally())

    def _read(self) -> None:
        table, recent, node = self.table, _Recent(), lru_cache(REMEMBERED)(self._node)
        place = {key: column.place for key, column in table.columns.items()}
        values: Callable[[list[str]], Any] = itemgetter(
            *(place[key] for key in ("outage", "pdr", "tx_count", "channel") if key in place)
        )
        source, destination, time = place["src"], place["dst"], place.get("datetime")
        bursts: dict[Any, Burst | None] = {}
        for row, cells in table.rows:
            pair = node(cells[source]), node(cells[destination])
            if "" in pair:
                if not self.in_rounds:
                    raise table.lacks(row, cells, "dst" if pair[0] else "src")
                self.skipped["without a src or dst"] += 1
                continue
            if pair[0] == pair[1]:
                self.skipped["from a node to itself"] += 1
                continue
            if (spelling := values(cells)) not in bursts:
                if len(bursts) == REMEMBERED:
                    bursts.clear()
                bursts[spelling] = self._burst(row, cells)
            if (burst := bursts[spelling]) is None:
                self.skipped["without a measurement"] += 1
            elif time is not None and recent.repeats(cells) and not is_blank(cells[time]):
                self.skipped["repeating an earlier row"] += 1
            else:
                self._add(row, pair, *burst)

    def _add(self, row: int, pair: Pair, lost: fmpq, sent: int | None, summarises: bool) -> None:
        tally = (self.summary if summarises else self.single).get(pair) or self._tally(pair, summarises)
        tally.rows += 1
        if sent is None:
            tally.uncounted += 1
            total = tally.uncounted_outage = tally.uncounted_outage + lost
        else:
            tally.sent += sent
            total = tally.lost = tally.lost + lost
        if total.height_bits() > _POOLED_BITS:
            raise LimitError(
                f"{self.table.where(row)}: the pooled value has more than {POOLED_DIGITS:,} digits, "
                "the limit. Round the values."
            )
