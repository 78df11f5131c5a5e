"""The one place where a file's bytes become lines of text."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import chain

from ... import limits
from ...errors import InputError, LimitError, quoted
from ..notes import Notes
from ..sources import Chunks

_MARKS = {  # UTF-32 first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"\xfd7zXZ": "packed with xz",
    b"BZh91AY": "packed with bzip2",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"MATLAB 5.0 MAT": "a MAT-file",
}
# An XML file may name its code page. UTF-16 that can be read as ASCII this far is not UTF-16.
_DECLARED = re.compile(rb"""<\?xml[^>]* encoding=["'](?!utf)([-\w]+)""", re.IGNORECASE)
_UNDECODED = re.compile("[\udc80-\udcff]")
# Each byte that is not UTF-8 as Windows-1252, whose five gaps are filled as Windows fills them.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}


def _checked(encoding: str) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"Unknown encoding {quoted(encoding)}. Name one such as utf-8, cp1252, cp1251 or shift_jis."
        ) from None
    return encoding


class Text:
    """The text of a source, in blocks of whole lines."""

    def __init__(self, chunks: Chunks, encoding: str | None, notes: Notes) -> None:
        self.label, self.notes, self.limit = notes.label, notes, chunks.limit
        self.unended_row: int | None = None  # the last row, if no line end follows it
        self._encoding = None if encoding is None else _checked(encoding)
        self._chunks = iter(chunks)
        self._guessing = False
        self._row = 0
        self.blocks = self._blocks()

    def _detect(self, head: bytes) -> str | None:
        for magic, kind in _NOT_TEXT.items():
            if head.startswith(magic):
                raise InputError(f"{self.label} is {kind}. Save it as .xlsx, or as CSV, plain or gzipped.")
        marked = next((name for mark, name in _MARKS.items() if head.startswith(mark)), self._encoding)
        if not marked and (declared := _DECLARED.match(head)):
            marked = _checked(declared[1].decode())
        even, odd = head[::2].count(0), head[1::2].count(0)
        if marked or max(even, odd) <= 4 * min(even, odd) + 1:
            return marked
        self.notes.add("encoding", "The file has no byte-order mark, and was read as UTF-16.")
        return "utf-16-be" if even > odd else "utf-16-le"

    def _decoded(self) -> Iterator[str]:
        head = next(self._chunks, "")
        if isinstance(head, str):
            if head and self._encoding:
                raise InputError(
                    "An encoding cannot apply to a file that is open as text. Open it with 'rb'."
                )
            yield from chain([head], self._chunks)
            return
        encoding = self._detect(head)
        self._guessing = encoding is None
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")(
            "strict" if encoding else "surrogateescape"
        )
        for chunk in chain([head], self._chunks, [b""]):
            try:
                yield decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                row = self._row + 1 + getattr(error, "object", b"")[: getattr(error, "start", 0)].count(b"\n")
                cure = "Name its encoding with --encoding" if chunk else "It may be truncated"
                raise InputError(
                    f"{self.label}, row {row}: this is not {quoted(encoding)} text. {cure}."
                ) from None

    def _checked_line(self, line: str) -> str:
        self._row += 1
        if "\0" in line:
            raise InputError(
                f"{self.label}, row {self._row} holds a zero byte, so this is not plain text. "
                "Save it as CSV, or name its encoding with --encoding."
            )
        if line.isascii():
            return line
        if self._guessing and _UNDECODED.search(line):
            line = line.translate(_WESTERN)
            self.notes.add(
                "encoding",
                f"Row {self._row} is not UTF-8, and was read as Windows-1252: {quoted(line)}. "
                "If that looks wrong, name the code page with --encoding.",
            )
        return line.lstrip("\ufeff")

    def _checked_block(self, block: str) -> str:
        if block.isascii() and "\0" not in block:
            self._row += block.count("\n")
            return block
        return "".join(self._checked_line(line) + "\n" for line in block[:-1].split("\n"))

    def _blocks(self) -> Iterator[str]:
        newlines, begun, length = io.IncrementalNewlineDecoder(None, translate=True), [""], 0
        for piece in self._decoded():
            whole, end, rest = newlines.decode(piece).rpartition("\n")
            if end:
                block, begun, length = "".join([*begun, whole, end]), [], 0
                yield self._checked_block(block)
            begun.append(rest)
            if (length := length + len(rest)) > limits.LOGGED_PACKETS + limits.LINE_LENGTH:
                raise too_long(self.label, self._row + 1)
        rest = "".join(begun).rstrip("\x1a") + newlines.decode("", final=True)  # DOS ends a file with Ctrl-Z
        if rest.strip():
            self.unended_row = None if rest.endswith("\n") else self._row + 1
            yield self._checked_block(rest.rstrip("\n") + "\n")


def too_long(label: str, row: int) -> LimitError:
    return LimitError(
        f"{label}, row {row} is longer than {limits.LINE_LENGTH:,} characters, the limit. "
        "Put each link on a line of its own."
    )


def lines_of(block: str) -> list[str]:
    """Unlike `splitlines`, this takes no other character for a line end."""
    return [line + "\n" for line in block.split("\n")[:-1]]
