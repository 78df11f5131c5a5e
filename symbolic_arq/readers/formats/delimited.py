"""The rows under the header of CSV and its relatives."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, compress

from ... import limits
from ...errors import InputError, LimitError, quoted
from ..cells import looks_numeric, trimmed
from ..table import Row
from .decoding import Text, lines_of, too_long
from .header import Header, records

_EMPTY = re.compile(r"(:?[-=]{3,}:?|```)?")  # or one of Markdown's rules and fences
_FAILED_FORMULA = re.compile(r"#([^\s!?]+[!?]|N/[AD]|NV|#+)")
_LONG_LOG = re.compile("[01]{1000,}")


class Body:
    """What lies under a header.

    `named_first` says that the first column holds names. `ends` is the number of leading columns that
    name a link's ends, if a row may hold nothing else.
    """

    def __init__(self, header: Header, text: Text, named_first: bool, ends: int | None) -> None:
        self._header, self._text, self._named_first, self._ends = header, text, named_first, ends
        self._label = text.label
        self._long_logs: list[str] = []

    def _is_comment(self, cells: list[str], row: int) -> bool:
        if _FAILED_FORMULA.fullmatch(cells[0].strip()):
            return False
        note = self._text.notes.add
        if not self._named_first or not any(map(looks_numeric, cells[1:])):
            note("comment", f"Rows that begin with '#' are skipped as comments. The first is row {row}.")
            return True
        note(
            "#", f"Row {row} begins with '#', which was read as part of a name. Delete a row to leave it out."
        )
        return False

    def _fitted(self, cells: list[str], row: int) -> list[str]:
        _, _, delimiter, headings = self._header
        width, is_unended = len(headings), row == self._text.unended_row
        if any(map(trimmed, cells[width:])):
            raise InputError(
                f"{self._label}, row {row} has {len(cells)} cells under a header of {width}. Put quotes "
                f"around a cell that holds {quoted(delimiter)}, and write decimals with a point."
            )
        is_suspect = is_unended or (delimiter == " " and len(cells) != self._ends)
        if is_suspect and any(map(trimmed, headings[len(cells) :])):
            shortfall = f"{self._label}, row {row} has only {len(cells)} of {width} cells"
            if is_unended:
                raise InputError(
                    f"{shortfall} and no line end, so the file looks truncated. Complete the row."
                )
            raise InputError(f"{shortfall}, and spaces cannot show which is missing. Write - for it.")
        return [*cells[:width], *[""] * (width - len(cells))]

    def _set_aside(self, log: re.Match[str]) -> str:
        self._long_logs.append(log[0])
        return "1" * 1000

    def _shortened(self, line: str, row: int) -> str:
        short = _LONG_LOG.sub(self._set_aside, line) if len(line) > csv.field_size_limit() else line
        if len(short) > limits.LINE_LENGTH + 1:
            raise too_long(self._label, row)
        return short

    def _lines(self, blocks: Iterable[str], above: int) -> Iterator[list[str]]:
        """The csv module's limit on a cell is global, so a long string of packets goes around it."""
        for block in blocks:
            lines = lines_of(block)
            if len(block) <= csv.field_size_limit():
                yield lines
            else:
                yield from ([self._shortened(line, row)] for row, line in enumerate(lines, above + 1))
            above += len(lines)

    def rows(self, blocks: Iterable[str], above: int) -> Iterator[Row]:
        """Rows as wide as the header. `above` counts the lines before the first block."""
        _, _, delimiter, headings = self._header
        # No line holds a zero byte, so this one is a record of its own unless a quote is still open.
        reader = records(chain(chain.from_iterable(self._lines(blocks, above)), ["\0"]), delimiter)
        width, following, logs = len(headings), above + 1, self._long_logs
        logs.clear()
        unheaded = [place > 0 and not trimmed(heading) for place, heading in enumerate(headings)]
        may_spill = delimiter == "," and any(unheaded)
        try:
            for cells in reader:
                row, following = following, above + reader.line_num + 1
                if logs:
                    cells = [_LONG_LOG.sub(lambda short: logs.pop(0) if logs else short[0], c) for c in cells]
                if not cells:
                    continue
                if cells == ["\0"]:
                    return
                if following > row + 1:
                    if "\0" in cells[-1]:
                        raise InputError(
                            f"{self._label}, row {row} opens a quote that never closes. Close it."
                        )
                    self._text.notes.add(
                        "quote", f"A quoted cell joins rows {row} to {following - 1} into one."
                    )
                if not cells[0][:1].isalnum():  # the usual row needs none of these checks
                    if all(_EMPTY.fullmatch(trimmed(cell)) for cell in cells):
                        continue
                    if cells[0].startswith("#") and self._is_comment(cells, row):
                        continue
                if may_spill and any(map(str.isdigit, compress(cells, unheaded))):
                    raise InputError(
                        f"{self._label}, row {row} has digits in a column without a heading, as a decimal "
                        "comma would leave. Write decimals with a point, or give the column a heading."
                    )
                if len(cells) != width:
                    cells = self._fitted(cells, row)
                if cells != headings:  # files that were joined repeat it
                    yield row, cells
        except csv.Error:
            raise LimitError(
                f"{self._label}, row {following} has a cell of more than {csv.field_size_limit():,} "
                "characters, the limit. Shorten it, or close its quote."
            ) from None
