"""From any source to a table: text, JSON, a workbook, a frame or a mapping."""

import io
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, Protocol, TypeAlias

from .. import limits
from ..errors import InputError, quoted
from ..model.containers import labels_of
from .cells import Numbers, trimmed
from .columns import Layout
from .formats.decoding import Text, lines_of
from .formats.delimited import Body
from .formats.documents import as_document, begins_json, is_remark, leading_object, parse_json
from .formats.frames import frame_table
from .formats.header import HEADER_ROWS, NoHeadingsError, find_header
from .formats.json_rows import document_table
from .formats.workbook import ZIP, Sheet, read_sheets
from .notes import Notes
from .sources import Chunks, Source, label_of
from .table import SAMPLE_ROWS, Delimited, Table


class Frame(Protocol):
    """A DataFrame of pandas or Polars."""

    @property
    def columns(self) -> Iterable[object]: ...


# A file, a frame, a mapping of columns, or a mapping for each row.
TableLike: TypeAlias = Source | Frame | Mapping[str, object] | Sequence[Mapping[str, object]]


class Lines:
    """Text whose first lines, `preview`, can be looked at before it is read."""

    def __init__(self, text: Text) -> None:
        self.text, self.preview, size = text, [], 0
        for block in text.blocks:
            self.preview += lines_of(block)
            if len(self.preview) >= HEADER_ROWS + SAMPLE_ROWS or (size := size + len(block)) > 2**21:
                break
        self.filled = [line for line in self.preview[:HEADER_ROWS] if trimmed(line) and not is_remark(line)]

    def whole(self) -> list[str]:
        """All the lines, of a format that cannot be streamed."""
        self.text.limit(limits.TABLE_BYTES)
        return [*self.preview, *chain.from_iterable(map(lines_of, self.text.blocks))]

    @property
    def is_json(self) -> bool:
        first, second, *_ = *self.filled[:2], "", ""
        is_k7 = second and not begins_json(second) and leading_object(first) is not None
        return begins_json(first) and not is_k7


@dataclass
class Content:
    """What a source holds: one of these."""

    notes: Notes
    lines: Lines | None = None
    document: Any = None
    frame: object = None
    sheets: list[Sheet] | None = None

    def limit(self, most: int) -> None:
        if self.lines:
            self.lines.text.limit(most)

    def table(self, layout: Layout) -> Table:
        if self.lines:
            return _delimited_table(self.lines, layout)
        if self.sheets is not None:
            return _workbook_table(self.sheets, layout, self.notes)
        if self.frame is not None:
            return frame_table(self.frame, layout, self.notes)
        return document_table(self.document, layout, self.notes)


def _delimited_table(lines: Lines, layout: Layout) -> Table:
    text, preview, notes = lines.text, lines.preview, lines.text.notes
    if not any(trimmed(line) and not is_remark(line) for line in preview):
        raise NoHeadingsError(f"{text.label} is empty. Begin it with a header that names {layout.wanted}.")
    header = find_header(preview, layout, notes)
    columns = layout.columns(header.headings, f"{text.label}, row {header.start + 1}")
    firmly = layout.suffices(header.headings, firmly=True)
    keys = {column.place: key for key, column in columns.items() if column.is_firm or not firmly}
    ends = 2 if {keys.get(0), keys.get(1)} == {"src", "dst"} else None
    body = Body(header, text, keys.get(0, "name") in ("name", "src", "dst", "hop"), ends)
    below, sample = "".join(preview[header.end :]), []
    with suppress(InputError):  # the full reading meets it again, if it is one
        for _, cells in islice(body.rows([below], header.end), SAMPLE_ROWS):
            sample.append(cells)
    blocks = chain([below], text.blocks)
    numbers = Numbers(point_is_usual=header.delimiter != ";" or len(header.headings) == 1)
    table = Table(notes, layout, header.headings, columns, body.rows(blocks, header.end), sample, numbers)
    above = map(leading_object, preview[: header.start])
    table.metadata = next((found for found in above if found is not None), None)
    table.text = Delimited(header, blocks, body.rows)
    table.unended_row = lambda: text.unended_row
    return table


def _workbook_table(sheets: list[Sheet], layout: Layout, notes: Notes) -> Table:
    def table_of(sheet: Sheet, remarks: Notes) -> Table:
        chunks = Chunks(io.StringIO(sheet.text), limits.TRACE_BYTES)
        return _delimited_table(Lines(Text(chunks, None, remarks)), layout)

    tables = []
    for sheet in sheets:
        with suppress(NoHeadingsError):
            table = table_of(sheet, Notes(f"{notes.label}, sheet {quoted(sheet.title)}"))
            tables += [(sheet, layout.suffices(table.headings, firmly=True))] * bool(table.sample)
    fitting = [sheet for sheet, firmly in sorted(tables, key=lambda pair: not pair[1])]
    sheet = next(iter(fitting or sheets), Sheet("", "", set()))
    if others := [quoted(other.title) for other in sheets if other is not sheet and other.text.strip()]:
        message = f"Only the sheet {quoted(sheet.title)} was read, not {', '.join(others[:8])}."
        cure = " To read another, move it to the front."
        notes.add("sheets", message + cure * (len(fitting) > 1), doubtful=len(fitting) > 1)
    table = table_of(sheet, notes)
    table.typed = sheet.typed
    table.numbers.observe("0.5")  # a cell that holds a number is written with a point
    return table


@contextmanager
def opened(source: Any, encoding: str | None) -> Iterator[Content]:
    if (is_frame := labels_of(source) is not None) or isinstance(source, Mapping | list | tuple):
        notes = Notes("The frame" if is_frame else f"The {type(source).__name__}")
        if isinstance(source, Mapping) and not all(isinstance(key, str) for key in source):
            raise InputError(f"{notes.label} must have headings as its keys. Or give a list, in order.")
        if encoding is not None:
            raise InputError(f"An encoding describes a file. {notes.label} needs none.")
        yield (
            Content(notes, frame=source)
            if is_frame
            else Content(notes, None, as_document(source, notes.label))
        )
        return
    notes = Notes(label_of(source))
    with closing(Chunks(source, limits.TRACE_BYTES)) as chunks:
        try:
            if chunks.head[:4] == ZIP:
                chunks.limit(limits.TABLE_BYTES)
                yield Content(notes, sheets=read_sheets(b"".join(chunks), notes.label))
            elif (lines := Lines(Text(chunks, encoding, notes))).is_json:
                yield Content(notes, document=parse_json(lines.whole(), notes.label))
            else:
                yield Content(notes, lines)
        except InputError as error:  # a wrong guess at the encoding may be the real cause
            kind = InputError if isinstance(error, NoHeadingsError) else type(error)
            raise kind(f"{error} {notes.messages.get('encoding', '')}".rstrip()) from None
