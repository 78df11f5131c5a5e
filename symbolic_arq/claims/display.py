"""The layout of one section of a report: as plain text, and as HTML for notebooks."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

from ..model.wording import aligned

Table = tuple[tuple[str, ...], ...]


class Section(NamedTuple):
    title: str
    facts: Sequence[tuple[str, str]]
    details: Sequence[str]
    table: Table | None


def section_text(section: Section) -> str:
    lines = [f"{label}: {text}" for label, text in section.facts]
    lines += [f"- {line}" for line in section.details]
    lines += [f"  {line}" for line in aligned(section.table or ())]
    return "\n  ".join([section.title, *lines])


def _tag(name: str, inner: Iterable[str]) -> str:
    return f"<{name}>{''.join(inner)}</{name}>"


def table_html(table: Table) -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return _tag("tr", (_tag(tag, escape(cell)) for cell in cells))

    return _tag("table", [row(table[0], "th"), *(row(cells, "td") for cells in table[1:])])


def section_html(section: Section) -> str:
    lines = [f"{_tag('b', label)}: {escape(text)}" for label, text in section.facts]
    return "".join(
        [
            _tag("h4", escape(section.title)),
            _tag("p", "<br>".join(lines)),
            _tag("ul", (_tag("li", escape(line)) for line in section.details)),
            table_html(section.table) if section.table else "",
        ]
    )
