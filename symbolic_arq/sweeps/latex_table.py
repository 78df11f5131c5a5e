"""A sweep as LaTeX tables for an IEEE paper: a row for each point, and a column for each curve."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..errors import InputError
from ..export.latex.markup import caption_text, label_text
from .plan import variable
from .row import FIXED, SweepRow, has_marker, value_of
from .styles import Look, looks, number_text

# In points, at the table's size of 8pt.
_COLUMN, _PAGE, _GAP, _LETTER, _DIGIT = 252, 516, 8, 3.7, 4.4
_MOST_ROWS = 48


class _Column(NamedTuple):
    """The lines of its heading, and its cell at each point of the axis."""

    heading: Sequence[str]
    cells: dict[Any, str]

    @property
    def width(self) -> float:
        return _GAP + max(map(_width, [*self.heading, *self.cells.values()]))


def _width(text: str) -> float:
    """A generous estimate."""
    shown = re.sub(r"\\[a-z]+|[\\${}^_]", "", text.replace(r"\times", "00").replace("=", "000"))
    return sum(_LETTER if character.islower() or character in " .,-()" else _DIGIT for character in shown)


def _number(decimal: str) -> str:
    """Every digit of a rounded value, so that none is rounded twice."""
    mantissa, _, exponent = decimal.partition("e")
    if leading := re.match(r"0\.(0*)([1-9])(\d*)$", decimal):
        mantissa, exponent = f"{leading[2]}.{leading[3]}".rstrip("."), str(-len(leading[1]) - 1)
    return rf"${mantissa}{{\times}}10^{{{int(exponent)}}}$" if int(exponent or 0) else f"${mantissa}$"


def _columns(axis: str, curve: Sequence[SweepRow], look: Look) -> Iterator[_Column]:
    rows = {value_of(row, axis): row for row in curve}
    name = [*filter(None, [look.group, look.family, look.variant])]
    yield _Column(name or ["PDP"], {at: _number(str(row.pdp)) for at, row in rows.items()})
    if curve[0].method != FIXED:
        yield _Column([r"$\mathbf{q}$"], {at: f"({', '.join(map(str, row.q))})" for at, row in rows.items()})
    if runs := {at: row.simulation for at, row in rows.items() if row.simulation}:
        shown = {at: _number(f"{run.estimate:.2e}") for at, run in runs.items() if has_marker(run)}
        yield _Column(["simulated"], shown)


def _side_by_side(first: _Column, curves: Sequence[list[_Column]]) -> Iterator[list[_Column]]:
    """As many curves as fit across a page, each time after the axis."""
    columns = [first]
    for more in curves:
        if len(columns) > 1 and sum(column.width for column in columns + more) > _PAGE:
            yield columns
            columns = [first]
        columns = columns + more
    yield columns


def _table(columns: Sequence[_Column], points: Sequence[Any], title: str) -> Iterator[str]:
    name = "table" if sum(column.width for column in columns) <= _COLUMN else "table*"
    stacked = (r" \\ ".join("{" + line + "}" for line in column.heading) for column in columns)
    headings = (rf"\begin{{tabular}}[b]{{@{{}}l@{{}}}}{lines}\end{{tabular}}" for lines in stacked)
    yield from (rf"\begin{{{name}}}[!t]", title)
    yield r"\centering\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.25}"
    yield from (rf"\begin{{tabular}}{{r{'l' * (len(columns) - 1)}}}", r"\hline")
    yield from (" & ".join(headings) + r" \\", r"\hline")
    for at in points:
        yield " & ".join(column.cells.get(at, "--") for column in columns) + r" \\"
    yield from (r"\hline", r"\end{tabular}", rf"\end{{{name}}}")


def to_latex(
    axis: str,
    each: Sequence[str],
    curves: Sequence[Sequence[SweepRow]],
    caption: str | None,
    label: str | None,
) -> str:
    if not curves:
        raise InputError("There is nothing to tabulate: the sweep has no rows.")
    setting, points = variable(axis), sorted({value_of(row, axis) for curve in curves for row in curve})
    heading = re.split(r" (?=\(.{5,}\)$)", setting.label or setting.noun)
    first = _Column(heading, {at: f"${number_text(float(at), 12)}$" for at in points})
    named = zip(curves, looks(axis, each, curves), strict=True)
    text = caption_text(f"Packet-drop probability against the {setting.noun}" if caption is None else caption)
    title = rf"\caption{{{text}}}" + ("" if label is None else rf"\label{{{label_text(label)}}}")
    lines: list[str] = []
    for columns in _side_by_side(first, [list(_columns(axis, curve, look)) for curve, look in named]):
        for start in range(0, len(points), _MOST_ROWS):
            lines += _table(columns, points[start : start + _MOST_ROWS], title)
            title = rf"\caption{{{text} (continued)}}"
    return "\n".join(lines)
