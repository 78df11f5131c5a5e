"""A chain from a table, a hop to a row."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

from .. import limits
from ..errors import InputError, LimitError, quoted
from ..model.chain import Allocation
from ..model.channels.base import Channel
from ..model.channels.nakagami import Nakagami
from ..model.channels.rician import Rician
from ..model.links import Link, any_fades
from ..model.parsing import to_list
from ..numerics.numbers import NumberLike, plain, to_fraction
from .columns import SHARES, Layout
from .sources import Source
from .table import AGREEMENT, Cells, Table, open_table

Row = tuple[int, Cells]

_FADING = ("los", "k_factor", "nakagami_m")
_SETTINGS = {"snr_db": "--snr-db", "rate": "--rate"}
_SUMMARIES = {"total", "totals", "grand total", "sum", "mean", "average"}
_LAYOUT = Layout(
    {
        **SHARES,
        "los": ["los component"],
        "k_factor": ["rician k", "rician k factor"],
        "nakagami_m": [],
        "snr_db": ["snr in db", "mean snr db"],
        "rate": [],
        "name": ["hop name", "link name"],
        "q": [],
    },
    lambda keys: any(key in keys for key in (*SHARES, *_FADING)),
    "the column outage, pdr, los, k_factor or nakagami_m",
)


@dataclass(frozen=True)
class LinkTable:
    """The hops of a table, in order. It can be given wherever a list of links can.

    `names` and `q` are None if the table has none. `notes` says what was assumed or left out.
    """

    links: tuple[Link, ...]
    names: tuple[str, ...] | None
    q: Allocation | None
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[Link]:
        return iter(self.links)

    def __len__(self) -> int:
        return len(self.links)


def _per_hop(values: NumberLike, key: str, hops: int) -> list[Fraction | None]:
    if values is None:
        return [None] * hops
    given: list[Fraction | None] = [to_fraction(value, key) for value in to_list(values, key)]
    if len(given) not in (1, hops):
        raise InputError(
            f"The table has {hops} hops but there are {len(given)} values of {key}. "
            "Give one for each hop, or one for all."
        )
    return given * (hops // len(given))


def _setting(table: Table, row: Row, key: str, given: Fraction | None) -> Fraction:
    value, where = table.number(*row, key), table.where(row[0])
    if value is not None and given is not None and value != given:
        raise InputError(
            f"{where}: {key} is {quoted(plain(value))} in the table, but {_SETTINGS[key]} gives "
            f"{quoted(plain(given))}. Drop one of them."
        )
    if (value := given if value is None else value) is not None:
        return value
    if key == "rate" and key not in table.columns:
        return Fraction(1)
    raise InputError(
        f"{where} is a channel without {key}. Give it in a column {key}, or with {_SETTINGS[key]}."
    )


def _channel(table: Table, row: Row, snr_db: Fraction, rate: Fraction) -> Channel:
    los, k, m = (table.number(*row, key) for key in _FADING)
    try:
        if m is not None:
            return Nakagami(m, snr_db=snr_db, rate=rate)
        channel = Rician(los if k is None else None, k_factor=k, snr_db=snr_db, rate=rate)
    except InputError as error:
        raise type(error)(f"{table.where(row[0])}: {error}") from None
    if los is not None and abs(channel.los - los) > AGREEMENT:
        raise InputError(f"{table.where(row[0])}: los and k_factor disagree, as K = los/(1 − los). Keep one.")
    return channel


def _link(table: Table, row: Row, snr_db: Fraction | None, rate: Fraction | None) -> Link:
    number, cells = row
    filled = [key for key in (*SHARES, *_FADING) if table.has(cells, key)]
    if not filled:
        raise table.lacks(number, cells, *SHARES, *_FADING)
    if len(filled) > 1 and filled not in (["outage", "pdr"], ["los", "k_factor"]):
        raise InputError(
            f"{table.where(number)} gives both {filled[0]} and {filled[-1]}, "
            "so it describes two links. Keep one."
        )
    outage = table.outage(number, cells)
    if outage is None:
        return _channel(
            table, row, _setting(table, row, "snr_db", snr_db), _setting(table, row, "rate", rate)
        )
    if unused := [key for key in _SETTINGS if table.has(cells, key)]:
        table.text.note("unused", f"Row {number} gives its {filled[0]}, so its {unused[0]} is not used.")
    return outage


def _allocation(table: Table, rows: list[Row]) -> Allocation | None:
    q = [table.count(number, cells, "q", limits.ATTEMPTS) for number, cells in rows]
    known = tuple(attempts for attempts in q if attempts is not None)
    if 0 < len(known) < len(q):
        raise InputError(f"{table.where(rows[q.index(None)][0])} has no q. Give q in every row, or in none.")
    return known or None


def _hop_rows(table: Table) -> list[Row]:
    places = {0, *(column.place for column in table.columns.values())}
    rows: list[Row] = [
        (number, {place: cells[place] for place in places})
        for number, cells in islice(table.rows, limits.HOPS + 1)
    ]
    if not rows:
        raise InputError(f"{table.text.label} has a header but no rows. Add a row for each hop.")
    if len(rows) > limits.HOPS:
        raise LimitError(f"{table.text.label} has more than {limits.HOPS:,} hops, the limit. Give fewer.")
    number, cells = rows[-1]
    for cell in (cells[0].strip(), table.cell(cells, "name")):
        if len(rows) > 1 and cell.lower().rstrip(":") in _SUMMARIES:
            raise InputError(
                f"{table.where(number)}: {quoted(cell)} could be a hop or a summary of the rows above. "
                "Delete the row, or rename the hop."
            )
    for _, cells in rows:  # a later row may show what 1,250 means in an earlier one
        for key in table.columns.keys() - {"name"}:
            table.numbers.observe(table.cell(cells, key))
    return rows


def read_links(
    source: Source,
    *,
    encoding: str | None = None,
    snr_db: NumberLike | None = None,
    rate: NumberLike | None = None,
) -> LinkTable:
    """Read CSV, TSV or JSON from a path, from "-" (standard input) or from an open file.

    A row gives `outage`, `pdr`, or a channel: `los`, `k_factor` or `nakagami_m`, with `snr_db` and
    perhaps `rate`. It may add `name` and `q`. The options `snr_db` and `rate` supply what the
    channels lack, as one value or one for each hop.

    >>> from io import StringIO
    >>> table = read_links(StringIO("Name;PDR\\nroof;95%\\nmast;0,8\\n"))
    >>> table.names, table.links
    (('roof', 'mast'), (Fraction(1, 20), Fraction(1, 5)))
    """
    return load_links(source, encoding, snr_db, rate)


def load_links(
    source: Source, encoding: str | None, snr_db: NumberLike, rate: NumberLike, *, any_snr: bool = False
) -> LinkTable:
    """With `any_snr`, the caller sets the SNR later, so a table without that column is read at 0 dB."""
    with open_table(source, _LAYOUT, limits.TABLE_BYTES, encoding) as table:
        rows = _hop_rows(table)
    level = 0 if any_snr and snr_db is None and "snr_db" not in table.columns else snr_db
    settings = zip(_per_hop(level, "snr_db", len(rows)), _per_hop(rate, "rate", len(rows)), strict=True)
    links = tuple(_link(table, row, *given) for row, given in zip(rows, settings, strict=True))
    if (snr_db is not None or rate is not None) and not any_fades(links):
        raise InputError(
            f"{table.text.label} gives fixed outage probabilities, to which an SNR or a rate does not apply. "
            f"Drop {'--rate' if snr_db is None else '--snr-db'}, or give channels."
        )
    names, q = tuple(table.cell(cells, "name") for _, cells in rows), _allocation(table, rows)
    table.note_unread_columns()
    return LinkTable(links, names if any(names) else None, q, tuple(table.text.notes.values()))
