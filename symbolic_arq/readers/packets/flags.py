"""Words that say whether a packet arrived, and the tables that have a row for each packet."""

from ..cells import bare
from ..layouts import FLAGS, LOGS, SHAPES, SHARES
from ..table import Table
from .received import count_column

_TRUTHS = {
    **dict.fromkeys(["1", "1.0", "1,0", "true", "t", "yes", "y", "wahr", "vrai"], True),
    **dict.fromkeys(["0", "0.0", "0,0", "false", "f", "no", "n", "falsch", "faux"], False),
}
_OUTCOMES = {
    **dict.fromkeys(["ok", "success", "received", "delivered", "ack", "acked", "pass"], True),
    **dict.fromkeys(
        ["lost", "loss", "fail", "failed", "failure", "dropped", "timeout", "nack", "error"], False
    ),
}


def arrived(key: str, cell: str) -> bool | None:
    """What a cell of the column `key` says of its packet. A status of 0 could mean either."""
    word = bare(cell[:100]).lower()
    if word in _TRUTHS and key != "status":
        return _TRUTHS[word] != (key == "lost")
    return _OUTCOMES.get(word)


def is_flag(cell: str) -> bool:
    return arrived("success", cell) is not None


def flag_column(table: Table) -> str | None:
    """The column that says whether each row's packet arrived: the first that reads so, if one does."""
    keys = [key for key in FLAGS if key in table.columns]
    readable = [
        key for key in keys if all(arrived(key, table.cell(c, key)) is not None for c in table.sample)
    ]
    return next(iter(readable or keys), None)


def is_log(table: Table) -> bool:
    """Whether only packets tell of the links. A table that has a pdr may count them under the same names."""
    keys = set(table.columns)
    if keys & {*LOGS} and "snr_db" not in keys:  # then a column c or m is no channel
        keys -= {key for key in SHAPES if key in keys and not table.columns[key].is_firm}
    return not keys & {*SHARES, *SHAPES, "etx"} and not count_column(table)


def has_row_per_packet(table: Table) -> bool:
    if not is_log(table) or flag_column(table) != "received":
        return is_log(table)
    cells = [table.cell(cells, "received") for cells in table.sample if table.has(cells, "received")]
    return "seq" in table.columns or all(map(is_flag, cells))
