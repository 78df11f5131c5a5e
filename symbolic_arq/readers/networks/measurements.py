"""One pass over the rows of a network, in memory that grows with its links."""

from collections import Counter
from functools import lru_cache
from operator import itemgetter

from ... import limits
from ...errors import InputError, LimitError
from ...model.links import Link
from ...model.wording import link_name
from ...numerics.numbers import to_fmpq
from ..cells import REMEMBERED, is_blank, trimmed, without_point
from ..layouts import SHAPES
from ..link_rows import drop_foreign_columns, kind_of, link_of
from ..table import Table
from .pooling import POOLED_DIGITS, Pair, Reading, Tally, too_many_links
from .readings import Readings
from .rounds import Recent, Rounds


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
        self._links = 0
        drop_foreign_columns(table, table.sample)
        self.readings = Readings(table)
        self._read()

    def _pair(self, ends: Pair) -> Pair:
        sender, receiver = map(trimmed, ends)
        if self.rounds.is_trace:
            sender, receiver = ("" if node == "null" else without_point(node) for node in (sender, receiver))
        return sender, receiver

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
        table, rounds, read, repeats = self.table, self.rounds, self.readings.of, Recent().repeats
        place = {key: column.place for key, column in table.columns.items()}
        ends = itemgetter(table.column("src").place, table.column("dst").place)
        pair_of = lru_cache(REMEMBERED)(self._pair)
        time = place["datetime"] if "datetime" in place and table.columns["datetime"].is_firm else None
        for row, cells in table.rows:
            pair = pair_of(ends(cells))
            if "" in pair:
                if not rounds.is_trace:
                    raise table.lacks(row, cells, "dst" if pair[0] else "src")
                self.skipped["without a src or dst"] += 1
            elif pair[0] == pair[1]:
                self.skipped["from a node to itself"] += 1
            elif (reading := read(row, cells)) is None:
                self._model(row, cells, pair)
            elif time is not None and repeats(tuple(cells)) and not is_blank(cells[time]):
                self.skipped["repeating an earlier row"] += 1
            else:
                if rounds.in_doubt:
                    rounds.observe(*pair, cells[place["datetime"]], cells[place["channel"]])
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
        if not tally.add(reading):
            raise LimitError(
                f"{self.table.where(row)}: the pooled value has more than {POOLED_DIGITS:,} digits, "
                "the limit. Round the values."
            )
