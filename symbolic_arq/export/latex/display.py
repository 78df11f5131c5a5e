"""Whole LaTeX displays and documents."""

import math
import unicodedata
from collections.abc import Mapping, Sequence
from fractions import Fraction

from ... import limits
from ...errors import InputError, LimitError, quoted
from ...formulas.derivation import Derivation
from ...formulas.tree import Name
from ...model.parsing import to_quantity
from ...numerics.numbers import NumberLike, to_fraction
from ..equations import Equation, definitions_for_reading, symbols_of
from ..notation import spell
from .layout import Box, break_lines
from .math import LatexPrinter

COLUMN = 252  # IEEEtran's column, in points
_PAGE = 516
_NOTEBOOK = 480
_NOTEBOOK_LINES = 120
_POINTS = {
    "pt": Fraction(1),
    "in": Fraction(7227, 100),
    "cm": Fraction(7227, 254),
    "mm": Fraction(7227, 2540),
}
_RELATION = 13.4
_INDENT = Box(r"\quad ", 10)
# amsmath holds a whole display in TeX's memory.
_LINES_IN_A_DISPLAY = 150

_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}"},
}


def escape(text: str) -> str:
    """Text that pdflatex prints and never runs. Letters that it lacks lose their accents."""
    plain = unicodedata.normalize("NFKD", text)
    kept = (c if c.isascii() and c.isprintable() else "?" for c in plain if not unicodedata.combining(c))
    return "".join(_ESCAPES.get(character, character) for character in kept)


def document(body: str, *, one_column: bool = False, packages: str = "amsmath") -> str:
    options = "10pt,conference" + ",onecolumn" * one_column
    preamble = [rf"\documentclass[{options}]{{IEEEtran}}", rf"\usepackage{{{packages}}}"]
    return "\n".join([*preamble, r"\begin{document}", r"\raggedbottom", body, r"\end{document}"])


def _to_points(width: NumberLike) -> float:
    has_unit = isinstance(width, str) and width.strip()[-1:].isalpha()
    points = to_quantity(width, "The width", _POINTS) if has_unit else to_fraction(width, "The width")
    if not 72 <= points <= 10_000:
        raise InputError(f"The width must lie from 72pt to 10000pt, not {quoted(width)}. A column is 252pt.")
    return float(points)


def _rows(
    printer: LatexPrinter, equations: Sequence[Equation], relation: str, width: float
) -> list[tuple[str, str]]:
    """The two cells of each line of an alignment."""
    subjects = [printer.print(symbol) for symbol, _ in equations]
    room = width - max(subject.width for subject in subjects) - _RELATION
    rows = []
    for subject, (symbol, body) in zip(subjects, equations, strict=True):
        first, *rest = lines = break_lines(printer.print(body), room, _INDENT)
        excess = max(line.width for line in lines) - room
        if excess > 0:
            raise InputError(
                f"Part of {symbol} cannot be broken to fit {width:.0f}pt. "
                f"Use a width of {math.ceil(width + excess)}pt or more, or shorter names."
            )
        rows += [(subject.text, f"{relation} {first.text}"), *(("", line.text) for line in rest)]
    return rows


def _groups(
    subject: Name, derivation: Derivation, renames: Mapping[str, str] | None, width: float
) -> list[list[tuple[str, str]]]:
    """The rows of the main equation, and those of its definitions if it has any."""
    if (derivation.terms or 0) > limits.TYPESET_TERMS:
        raise LimitError(
            f"This formula has {derivation.terms:,} terms, and LaTeX is limited to {limits.TYPESET_TERMS:,}. "
            "Use the beta or the recurrence form, or the text or sympy format."
        )
    printer = LatexPrinter(spell(symbols_of(subject, derivation), renames))
    groups = [_rows(printer, [(subject, derivation.body)], r"\sim" if derivation.asymptotic else "=", width)]
    if definitions := definitions_for_reading(derivation):
        groups.append(_rows(printer, definitions, "=", width))
    return groups


def _lines(rows: Sequence[tuple[str, str]]) -> str:
    return " \\\\\n".join(f"{left} &{right}".strip() for left, right in rows)


def _displays(rows: list[tuple[str, str]]) -> str:
    chunks = (rows[start : start + _LINES_IN_A_DISPLAY] for start in range(0, len(rows), _LINES_IN_A_DISPLAY))
    return "\n".join(f"\\begin{{align*}}\n{_lines(chunk)}\n\\end{{align*}}" for chunk in chunks)


def to_latex(
    subject: Name,
    derivation: Derivation,
    renames: Mapping[str, str] | None,
    width: NumberLike,
    standalone: bool,
) -> str:
    points = _to_points(width)
    if standalone and points > _PAGE:
        raise InputError(f"A standalone page is {_PAGE}pt wide, so the width cannot be {quoted(width)}.")
    displays = "\nwhere\n".join(map(_displays, _groups(subject, derivation, renames, points)))
    text = "\n".join(
        [r"\begingroup\allowdisplaybreaks", displays, r"\endgroup", *filter(None, [derivation.remark])]
    )
    return document(text, one_column=points > COLUMN + 1) if standalone else text


def to_notebook_latex(subject: Name, derivation: Derivation) -> str:
    rows = [row for group in _groups(subject, derivation, None, _NOTEBOOK) for row in group]
    if len(rows) > _NOTEBOOK_LINES:
        rows[_NOTEBOOK_LINES:] = [("", rf"\quad \text{{({len(rows) - _NOTEBOOK_LINES} more lines)}}")]
    if derivation.remark:
        rows.append(("", rf"\quad \text{{{derivation.remark}}}"))
    return f"$$\\begin{{aligned}}\n{_lines(rows)}\n\\end{{aligned}}$$"
