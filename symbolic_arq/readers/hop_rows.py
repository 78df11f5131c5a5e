"""A chain from a table that has a row for each hop."""

from collections.abc import Mapping
from itertools import islice, pairwise

from .. import limits
from ..errors import InputError, LimitError, quoted
from ..model.chain import Allocation
from ..model.chain_snr import any_fades
from ..model.links import Link
from ..model.named import SETTINGS, applies
from ..model.parsing import to_list
from ..model.wording import flag_of
from ..numerics.numbers import NumberLike
from .cells import looks_numeric
from .columns import UNITS
from .layouts import SHAPES, SHARES
from .link_rows import drop_foreign_columns, kind_of, link_of
from .packets.received import TraceOptions, count_column, counted_outage, is_packet_string, received_link
from .table import Cells, Table
from .unread import note_columns

HopRow = tuple[int, Cells]

_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}


def hop_rows(table: Table) -> list[HopRow]:
    label, places = table.notes.label, {0, *(column.place for column in table.columns.values())}
    rows: list[HopRow] = [
        (number, {place: cells[place] for place in places})
        for number, cells in islice(table.rows, limits.HOPS + 1)
    ]
    if not rows:
        raise InputError(f"{label} has a header but no rows. Add a row for each hop.")
    if len(rows) > limits.HOPS:
        raise LimitError(f"{label} has more than {limits.HOPS:,} hops, the limit. Give fewer.")
    number, cells = rows[-1]
    for cell in (cells[0].strip(), table.cell(cells, "name")):
        if len(rows) > 1 and cell.lower().rstrip(":") in _SUMMARIES:
            raise InputError(
                f"{table.where(number)}: {quoted(cell)} could be a hop or a summary of the rows above. "
                "Delete the row, or rename the hop."
            )
    firmly = table.layout.suffices(table.headings, firmly=True)
    keys = [key for key, column in table.columns.items() if key in UNITS and (column.is_firm or not firmly)]
    for _, cells in rows:  # a later row may show what 1,250 means in an earlier one
        for key in keys:
            table.numbers.observe(table.cell(cells, key))
    return rows


def _allocation(table: Table, rows: list[HopRow]) -> Allocation | None:
    try:
        q = [table.count(number, cells, "q", limits.ATTEMPTS) for number, cells in rows]
        known = tuple(attempts for attempts in q if attempts is not None)
        if 0 < len(known) < len(q):
            raise InputError(
                f"{table.where(rows[q.index(None)][0])} has no q. Give q in every row, or in none."
            )
    except InputError as error:
        if table.columns["q"].is_firm:
            raise
        table.dismiss("q", str(error))
        return None
    return known or None


def _per_hop(values: NumberLike, key: str, hops: int) -> list[NumberLike]:
    given = to_list(values, key)
    if len(given) not in (1, hops):
        raise InputError(
            f"The table has {hops} hops but there are {len(given)} values of {key}. "
            "Give one for each hop, or one for all."
        )
    return given * (hops // len(given))


def _note_a_curve(table: Table, rows: list[HopRow]) -> None:
    """Error rates that fall as the SNR rises, in rows without names, are more often one link's."""
    if len(rows) < 3 or "snr_db" not in table.columns or table.columns.keys() & {"name", "hop", "src", "q"}:
        return
    try:
        cells = [table.cell(cells, "snr_db").lower().removesuffix("db") for _, cells in rows]
        levels = [table.numbers.read(cell, "") for cell in cells]
    except InputError:
        return
    rates = [table.outage(*row) or 0 for row in rows]
    if levels[0] > levels[-1]:
        levels, rates = levels[::-1], rates[::-1]
    if all(low < high for low, high in pairwise(levels)) and rates[0] == max(rates) > rates[-1]:
        table.notes.add(
            "curve",
            f"The table was read as a chain of {len(rows)} hops, but it looks like one link's curve of error "
            "rate against SNR. To use it so, give --curve FILE with --snr-db, or call read_curve().",
            doubtful=True,
        )


def _note_a_network(table: Table, rows: list[HopRow]) -> None:
    if table.columns.keys() >= {"src", "dst"}:
        for (_, before), (row, cells) in pairwise(rows):
            if table.cell(before, "dst") != table.cell(cells, "src"):
                message = f"The rows were read as a chain, but row {row} does not begin where the last ends."
                table.notes.add("network", f"{message} If they are a network, use route.", doubtful=True)


def chain_of(
    table: Table, rows: list[HopRow], options: Mapping[str, NumberLike], traces: TraceOptions, any_snr: bool
) -> tuple[tuple[Link, ...], Allocation | None]:
    """`options` supply what the rows lack. With `any_snr`, a table without SNRs is read at 0 dB."""
    drop_foreign_columns(table, [cells for _, cells in rows])
    supplied = {**({"snr_db": 0} if any_snr and "snr_db" not in table.columns else {}), **options}
    given = {key: _per_hop(values, key, len(rows)) for key, values in supplied.items()}
    links, kinds, counts = [], set(), count_column(table)
    for hop, (row, cells) in enumerate(rows):
        if kind := kind_of(table, row, cells):
            links.append(link_of(table, row, cells, kind, {key: each[hop] for key, each in given.items()}))
            kinds.add("outage" if kind in SHARES else kind)
        elif counts and (outage := counted_outage(table, row, cells, counts)) is not None:
            links.append(outage)
        elif table.has(cells, "received") and not counts:
            links.append(received_link(table, row, cells, traces))
        else:
            raise table.lacks(row, cells, *SHARES, *SHAPES, counts or "received")
    settings = [key for key in SETTINGS if any(applies(kind, key) for kind in kinds)]
    require_settings(table, options, settings)
    _note_a_network(table, rows)
    q = _allocation(table, rows)
    if kinds == {"outage"}:
        _note_a_curve(table, rows)
    # Any column of numbers beside a channel could be its rate, or its antennas.
    note_columns(
        table,
        settings,
        ["burst"] * ("outage" in kinds),
        looks_numeric if any_fades(links) else is_packet_string,
    )
    return tuple(links), q


def require_settings(table: Table, options: Mapping[str, NumberLike], settings: list[str]) -> None:
    for key in sorted(options.keys() - settings):
        needed = "outage probabilities" if applies("outage", key) else "channels"
        raise InputError(
            f"{table.notes.label} gives no {needed}, so {flag_of(key)} does not apply. "
            f"Drop it, or give {needed}."
        )
