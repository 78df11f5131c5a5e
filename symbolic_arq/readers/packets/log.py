"""A trace for each link of a per-packet log."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ... import limits
from ...errors import InputError, LimitError, located
from ...model.laws.runs import Packets
from ...model.laws.trace import Trace
from ...model.wording import link_name
from ..table import Table
from .counters import to_places
from .events import note_events
from .flags import is_flag
from .order import in_logged_order
from .received import TraceOptions, string_of
from .rows import LinkRows, Name, PacketRows


class LoggedLink(NamedTuple):
    trace: Trace
    first_row: int
    q: int | None = None


def _packets(link: LinkRows, sent: int | None, counts_from: int, events: Counter[str]) -> Packets:
    numbers, flags = in_logged_order(link, events)
    if numbers is None:
        assert flags is not None
        events["short"] += max((sent or 0) - len(flags), 0)
        return flags.view(bool)
    first = int(numbers[0])
    to_places(numbers, events)
    packets = np.zeros(int(numbers.max()) + 1, bool)
    packets[numbers] = True
    heard = np.flatnonzero(packets) if len(numbers) * 2 < len(packets) else np.zeros(1)
    if (gap := int(np.diff(heard).max(initial=1)) - 1) >= max(1000, len(packets) // 2):
        events["jump"] += gap
    repeats = len(numbers) - int(np.count_nonzero(packets))
    events["duplicate"] += repeats
    events["mingled"] += repeats * 4 > len(numbers)
    if flags is not None:
        failed = numbers[flags == 0]
        packets[failed] = False
        packets[numbers[flags != 0] if repeats else []] = True
        events["conflict"] += len(np.unique(failed[packets[failed]]))
    events["open"] += flags is None and sent is None
    before = first - int(numbers[0]) - counts_from  # unless the counter began elsewhere
    return np.pad(packets, (before, 0)) if 0 < before <= (sent or 0) - len(packets) else packets


def _constant(table: Table, link: LinkRows, key: str) -> int | None:
    """A link's value in a column that repeats it on every row. One that varies means something else."""
    values = link.constants.get(key, set())
    if len(values) != 1 or (key == "tx_count" and is_flag(min(values))):
        table.used.difference_update([key] if values else [])
        return None
    return table.count(link.first_row, {table.columns[key].place: min(values)}, key, limits.LOGGED_PACKETS)


def _within_limit(links: Iterator[tuple[Name, LoggedLink]], label: str) -> dict[Name, LoggedLink]:
    logged, total = {}, 0
    for name, link in links:
        logged[name] = link
        if (total := total + link.trace.sent) > limits.TRACE_BYTES:
            raise LimitError(
                f"{label} spans more than {limits.TRACE_BYTES:,} packets, the limit. Use a part."
            )
    if not logged:
        raise InputError(f"{label} has a header but no packets. Add a row for each.")
    return logged


def read_packet_rows(table: Table, names: Sequence[str], options: TraceOptions) -> dict[Name, LoggedLink]:
    """A log with a row for each packet. The columns `names` tell its links apart."""
    found = PacketRows(table, names)
    events = Counter(unnumbered=found.unnumbered)

    def links() -> Iterator[tuple[Name, LoggedLink]]:
        for name, link in found.links.items():
            if "" in name:
                raise table.lacks(link.first_row, [""] * len(table.headings), names[name.index("")])
            if link.columns:
                where = table.notes.label + f", link {link_name(*name)}" * bool(name)
                sent, q = (_constant(table, link, key) for key in ("tx_count", "q"))
                with located(where):
                    packets = _packets(link, options.sent or sent, found.counts_from, events)
                yield name, LoggedLink(options.trace(packets, where, sent), link.first_row, q)

    logged = _within_limit(links(), table.notes.label)
    note_events(table, events)
    return logged


def read_strings(table: Table, options: TraceOptions) -> dict[Name, LoggedLink]:
    """A network with a `received` string in each row."""
    parts: dict[Name, list[LoggedLink]] = {}
    events: Counter[str] = Counter()
    for row, cells in table.rows:
        name = table.cell(cells, "src"), table.cell(cells, "dst")
        if "" in name:
            raise table.lacks(row, cells, "dst" if name[0] else "src")
        if not table.has(cells, "received"):
            events["blank"] += 1
            continue
        sent = table.count(row, cells, "tx_count", limits.LOGGED_PACKETS)
        part = TraceOptions(None, None, None).trace(string_of(table, row, cells), table.where(row), sent)
        parts.setdefault(name, []).append(LoggedLink(part, row))

    def links() -> Iterator[tuple[Name, LoggedLink]]:
        for name, rows in parts.items():
            events["joined"] += len(rows) > 1
            packets, row = np.concatenate([each.trace.received for each in rows]), rows[0].first_row
            yield name, LoggedLink(options.trace(packets, table.where(row)), row)

    table.used.update(("src", "dst"))
    logged = _within_limit(links(), table.notes.label)
    note_events(table, events)
    return logged
