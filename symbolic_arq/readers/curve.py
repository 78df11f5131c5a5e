"""One link's measured curve of error rate against SNR."""

from itertools import islice

from .. import limits
from ..errors import InputError, LimitError, located
from ..model.channels.curve import ErrorCurve
from ..model.wording import counted
from ..numerics.numbers import NumberLike
from .layouts import CURVE, SHARES
from .opening import TableLike, opened
from .unread import note_columns


def read_curve(
    source: TableLike, *, snr_db: NumberLike | None = None, encoding: str | None = None
) -> ErrorCurve:
    """Read a link from a table of its packet error rate at several SNRs.

    The table has the column `snr_db`, and `outage` (also headed PER or BLER) or `pdr`.

    Parameters
    ----------
    source
        A file, a frame or a mapping, as for `read_links`.
    snr_db
        The SNR at which the link works, within the measured range. A sweep or `lowest_snr` sets it itself.
    encoding
        The file's code page, if it is not Unicode.

    Returns
    -------
    ErrorCurve
        The link. What was assumed or left out reaches the note of each result on it.

    Examples
    --------
    >>> from symbolic_arq import pdp
    >>> link = read_curve({"snr_db": [0, 10], "BLER": [0.1, 0.001]}, snr_db=5)
    >>> float(pdp(link, q=2))
    0.0001
    """
    with opened(source, encoding) as content:
        content.limit(limits.TABLE_BYTES)
        table = content.table(CURVE)
        rows = list(islice(table.rows, limits.CURVE_POINTS + 1))
    notes = table.notes
    if len(rows) > limits.CURVE_POINTS:
        raise LimitError(
            f"{notes.label} has more than {limits.CURVE_POINTS:,} points, the limit. Give fewer."
        )
    levels, rates = [], []
    for row, cells in rows:
        if (rate := table.outage(row, cells)) is not None:
            if (level := table.number(row, cells, "snr_db")) is None:
                raise table.lacks(row, cells, "snr_db")
            levels.append(level)
            rates.append(rate)
    if not levels:
        raise InputError(f"{notes.label} has no error rates. Add a row for each SNR.")
    if len(levels) < len(rows):
        notes.add("blank", f"Left out: {counted(len(rows) - len(levels), 'row')} without an error rate.")
    note_columns(table, SHARES, ["per", "bler"])
    # A result joins its links' notes into one sentence.
    clauses = tuple(note[0].lower() + note[1:].removesuffix(".") for note in notes.delivered())
    with located(notes.label):
        return ErrorCurve(levels, rates, snr_db=snr_db, notes=clauses)
