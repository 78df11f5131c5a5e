"""A table's rows by column, as arrays of bytes. Plain text is split without a loop over its rows."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import LimitError
from ..formats.header import Header
from ..table import Row, Table

Column = NDArray[np.bytes_]

_BLOCK = 2**19
_WIDEST = 1024
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(9)], "<u8")


class Batch(NamedTuple):
    """A cell may keep the spaces around it."""

    rows: Sequence[int]
    columns: list[Column]


def _from_rows(table: Table, rows: Iterator[Row], places: Sequence[int]) -> Iterator[Batch]:
    while some := list(islice(rows, 5000)):
        columns = [[cells[place].encode(errors="replace") for _, cells in some] for place in places]
        for column in columns:
            if len(widest := max(column, key=len)) > _WIDEST:
                raise LimitError(
                    f"{table.where(some[column.index(widest)][0])} has a cell of over {_WIDEST:,} bytes, "
                    "the limit in a log with a row for each packet. Shorten it."
                )
        yield Batch([row for row, _ in some], [np.array(column, "S") for column in columns])


def _gathered(data: bytes, starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> Column:
    """Each cell is fetched in words of eight bytes, and what follows its end is blanked."""
    count = max(-(-int(lengths.max()) // 8), 1)
    kind = "<u8" if count == 1 else f"V{8 * count}"
    windows: NDArray[np.generic] = np.ndarray(len(data) - 8 * count + 1, kind, data, strides=(1,))
    words = windows[starts].view("<u8").reshape(-1, count)
    for word in range(int(lengths.min()) // 8, count):
        words[:, word] &= _MASKS.take(lengths - 8 * word, mode="clip")
    return words.view(f"S{8 * count}").ravel()


def _split(block: str, count: int, header: Header, places: Sequence[int]) -> list[Column] | None:
    """The columns of a block that has `count` full rows, and nothing that needs a closer look."""
    width, delimiter = len(header.headings), header.delimiter
    if "#" in block or "`" in block or ('"' in block and '""' in block) or not all(header.headings[1:]):
        return None
    if delimiter == " " and ("  " in block or "\t" in block):
        block = re.sub("[ \t]+", " ", block).replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")
    data = block.replace('"', "").encode(errors="replace") + bytes(_WIDEST + 8)
    text = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((text == ord(delimiter)) | (text == ord("\n")))
    if not count or len(ends) != count * width or (text[ends[width - 1 :: width]] != ord("\n")).any():
        return None
    starts = [
        ends[place - 1 :: width] + 1 if place else np.append(0, ends[width - 1 : -1 : width] + 1)
        for place in places
    ]
    lengths = [ends[place::width] - first for place, first in zip(places, starts, strict=True)]
    if lengths[0].min() == 0 or max(each.max() for each in lengths) > _WIDEST:
        return None
    columns = [_gathered(data, *cells) for cells in zip(starts, lengths, strict=True)]
    # Rules and repeated headers show in the first column, of sequence numbers or flags.
    heading = header.headings[places[0]].encode(errors="replace")
    is_rule = np.isin(text[starts[0]], list(b"-=:")).any()
    odd = is_rule or ((lengths[0] >= len(heading)).any() and heading in data)
    return None if odd else columns


def _merged(blocks: Iterable[str]) -> Iterator[str]:
    held = ""
    for block in blocks:
        if len(held := held + block) >= _BLOCK:
            yield held
            held = ""
    yield held


def batches(table: Table, keys: Sequence[str]) -> Iterator[Batch]:
    places = [table.column(key).place for key in keys]
    if table.text is None:
        yield from _from_rows(table, table.rows, places)
        return
    header, above, blocks = table.text.header, table.text.header.end, _merged(table.text.blocks)
    for block in blocks:
        if '"' in block and block.count('"') % 2:  # a quoted cell runs on into the next block
            yield from _from_rows(table, table.text.rows(chain([block], blocks), above), places)
            return
        count = block.count("\n")
        if columns := _split(block, count, header, places):
            yield Batch(range(above + 1, above + count + 1), columns)
        else:
            yield from _from_rows(table, table.text.rows([block], above), places)
        above += count
