"""A chain from a table, a hop to a row, or from a log of its packets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from .. import limits
from ..errors import quoted, warn
from ..model.chain import Allocation
from ..model.evidence import any_traces
from ..model.laws.trace import TraceLaw
from ..model.links import Link
from ..numerics.numbers import NumberLike
from .hop_rows import chain_of, hop_rows, require_settings
from .layouts import LINKS, LOGS, SHAPES
from .opening import TableLike, opened
from .packets.flags import has_row_per_packet
from .packets.hops import in_chain_order
from .packets.received import TraceOptions, to_trace_options
from .table import Table


@dataclass(frozen=True)
class LinkTable:
    """The hops of a table, in order. It can be given wherever a list of links can.

    Attributes
    ----------
    links
        Each hop's outage probability, as a `Fraction`, or its channel, law or `Trace`.
    names, q
        Each hop's name and attempts, or None if the table has none.
    notes
        What was assumed or left out.

    Examples
    --------
    >>> table = read_links({"outage": [0.1, 0.2], "q": [3, 2]})
    >>> len(table), table.q
    (2, (3, 2))
    """

    links: tuple[Link, ...]
    names: tuple[str, ...] | None
    q: Allocation | None
    notes: tuple[str, ...]

    def __iter__(self) -> Iterator[Link]:
        return iter(self.links)

    def __len__(self) -> int:
        return len(self.links)


def _from_packet_rows(table: Table, options: TraceOptions) -> LinkTable:
    from .packets.log import read_packet_rows

    choices: Sequence[Sequence[str]] = (["src", "dst"], ["hop"], ["name"], ["src"], ["dst"], [])
    logged = read_packet_rows(
        table, next(keys for keys in choices if table.columns.keys() >= {*keys}), options
    )
    order = in_chain_order(table, list(logged))
    names, q = tuple(" -> ".join(name) for name in order), [logged[name].q for name in order]
    known = tuple(attempts for attempts in q if attempts is not None)
    links = tuple(logged[name].trace for name in order)
    return LinkTable(
        links, names if any(names) else None, known if len(known) == len(q) else None, table.notes.delivered()
    )


def load_links(
    source: TableLike,
    encoding: str | None,
    snr_db: NumberLike | None = None,
    rate: NumberLike | None = None,
    *,
    any_snr: bool = False,
    **settings: Any,
) -> LinkTable:
    """With `any_snr`, the caller sets the SNR later, so a table without that column is read at 0 dB."""
    traces = to_trace_options(*(settings.pop(key, None) for key in TraceOptions._fields))
    options = {k: v for k, v in {"snr_db": snr_db, "rate": rate, **settings}.items() if v is not None}
    with opened(source, encoding) as content:
        table = content.table(LINKS)
        is_long = table.columns.keys() & LOGS and not table.layout.suffices(table.headings, firmly=True)
        content.limit(limits.TRACE_BYTES if is_long else limits.TABLE_BYTES)
        if has_row_per_packet(table):
            require_settings(table, options, [])
            return _from_packet_rows(table, traces)
        rows = hop_rows(table)
    names = tuple(table.cell(cells, "name") for _, cells in rows)
    links, q = chain_of(table, rows, options, traces, any_snr)
    if not any_traces(links):
        traces.require_unused(table.notes.label)
    return LinkTable(links, names if any(names) else None, q, table.notes.delivered())


def read_links(
    source: TableLike,
    *,
    encoding: str | None = None,
    snr_db: NumberLike | Sequence[NumberLike] | None = None,
    rate: NumberLike | Sequence[NumberLike] | None = None,
    spacing: int | None = None,
    law: TraceLaw | None = None,
    sent: int | None = None,
) -> LinkTable:
    """Read a chain from a link table, which has a row for each hop, or from a per-packet log.

    A row gives `outage` or `pdr`, perhaps with `mean_burst`; or a channel: `los`, `k_factor` or
    `nakagami_m`, with `snr_db` and perhaps `rate`, `fading`, `combining`, `antennas` and `blocklength`;
    or a string `received` of 1 and 0. It may add `name` and `q`. A log may instead have a row for each
    packet, with `seq` or `success`. An `InputWarning` says where another reading would change the answer.

    Parameters
    ----------
    source
        CSV, TSV, JSON or .xlsx, as a path, an open file, or "-" for standard input. Or a DataFrame, a
        mapping of columns, or a list with a mapping for each row.
    encoding
        The file's code page, if it is not Unicode.
    snr_db, rate
        What the channels lack, as one value or one for each hop.
    spacing, law
        For a per-packet log: as for `Trace`.
    sent
        For a per-packet log: the packets sent on each link, so that losses at its ends are counted.

    Returns
    -------
    LinkTable
        The links, with their names, their attempts and the notes.

    Examples
    --------
    >>> from io import StringIO
    >>> table = read_links(StringIO("Name;PDR\\nroof;95%\\nmast;0,8\\n"))
    >>> table.names, table.links
    (('roof', 'mast'), (Fraction(1, 20), Fraction(1, 5)))
    >>> read_links(StringIO("seq\\n0\\n1\\n4\\n"), sent=6).links
    (Trace(3 of 6 packets lost, spacing=1, law='cautious'),)
    """
    given: dict[str, Any] = {"snr_db": snr_db, "rate": rate, "spacing": spacing, "law": law, "sent": sent}
    return load_links(source, encoding, **given)


def links_by_index(values: Any) -> LinkTable | None:
    """The links in a series or a frame whose index holds the headings. A column is taken for outages."""
    labels = [label for label in values.index[:100] if isinstance(label, str)]
    if LINKS.suffices(labels, firmly=True) and len(set(labels)) == len(values):
        return read_links(dict(values.items()) if values.ndim == 1 else values.T)
    # 1 - frame["pdr"] keeps the name "pdr", so the name cannot decide.
    if values.ndim == 1 and LINKS.keys([str(values.name)]) & {"pdr", *SHAPES, "snr_db", *LOGS}:
        warn(
            f"The series named {quoted(values.name)} was read as outage probabilities. To read it by its "
            "name, give it as a frame, with .to_frame(). If it holds outages, rename it."
        )
    return None
