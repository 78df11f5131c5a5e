"""From any source to a table: text, JSON, a workbook, a frame or a mapping."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

from .. import limits
from ..errors import InputError
from ..model.containers import labels_of
from .columns import NoHeadingsError, TableLayout
from .formats.delimited import delimited_table
from .formats.documents import as_document, begins_json, document_table, leading_object, parse_json
from .formats.frames import frame_table
from .formats.json_lines import is_json_lines, json_lines_table
from .formats.lines import Chunks, Lines, Source, Text, label_of
from .formats.workbook import ZIP, SheetText, read_sheets, workbook_table
from .origin import Origin
from .table import Table


class Frame(Protocol):
    """A DataFrame of pandas or Polars."""

    @property
    def columns(self) -> Iterable[object]: ...


# A file, a frame, a mapping of columns, or a mapping for each row.
TableLike: TypeAlias = Source | Frame | Mapping[str, object] | Sequence[Mapping[str, object]]


@dataclass
class Content:
    """What a source holds: one of these. `lines` are of any text but JSON."""

    origin: Origin
    lines: Lines | None = None
    json_lines: Lines | None = None
    document: Any = None
    frame: object = None
    sheets: list[SheetText] | None = None

    def limit(self, most: int) -> None:
        if streamed := self.lines or self.json_lines:
            streamed.text.limit(most)

    def table(self, layout: TableLayout) -> Table:
        if self.lines:
            return delimited_table(self.lines, layout)
        if self.json_lines:
            return json_lines_table(self.json_lines, layout)
        if self.sheets is not None:
            return workbook_table(self.sheets, layout, self.origin)
        if self.frame is not None:
            return frame_table(self.frame, layout, self.origin)
        return document_table(self.document, layout, self.origin)


def _of_text(lines: Lines, origin: Origin) -> Content:
    first, second, *_ = *lines.filled[:2], "", ""
    is_k7 = second and not begins_json(second) and leading_object(first) is not None
    if is_k7 or not begins_json(first):
        return Content(origin, lines)
    if is_json_lines(lines):
        return Content(origin, json_lines=lines)
    return Content(origin, document=parse_json(lines.whole(), origin.label))


@contextmanager
def opened(source: Any, encoding: str | None) -> Iterator[Content]:
    if (is_frame := labels_of(source) is not None) or isinstance(source, Mapping | list | tuple):
        origin = Origin("The frame" if is_frame else f"The {type(source).__name__}")
        if isinstance(source, Mapping) and not all(isinstance(key, str) for key in source):
            raise InputError(f"{origin.label} must have headings as its keys. Or give a list, in order.")
        if encoding is not None:
            raise InputError(f"An encoding describes a file. {origin.label} needs none.")
        yield (
            Content(origin, frame=source)
            if is_frame
            else Content(origin, document=as_document(source, origin.label))
        )
        return
    origin, text = Origin(label_of(source)), None
    with closing(Chunks(source, limits.TRACE_BYTES)) as chunks:
        try:
            if chunks.head[:4] == ZIP:
                chunks.limit(limits.TABLE_BYTES)
                yield Content(origin, sheets=read_sheets(b"".join(chunks), origin.label))
            else:
                yield _of_text(Lines(text := Text(chunks, encoding, origin)), origin)
        except InputError as error:  # a wrong guess at the encoding may be the real cause
            kind = InputError if isinstance(error, NoHeadingsError) else type(error)
            raise kind(f"{error} {text.guess if text else ''}".rstrip()) from None
