"""Findings as plain text, and as HTML for notebooks."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from html import escape
from typing import TYPE_CHECKING

from ..errors import printable
from ..model.wording import aligned, counted
from ..numerics.numbers import fraction_text, plain
from ..numerics.rounding import rounded

if TYPE_CHECKING:
    from .results import Finding, InequalityResult, Report, Table, Witness

# A longer number is shown rounded; the witness itself stays exact.
_LONGEST = 40
_DIGITS = (6, 12, 24)


def listed(values: Iterable[object]) -> str:
    return f"({', '.join(map(str, values))})"


def number_text(value: Fraction, digits: int = _DIGITS[0], *, decimal: bool = True) -> str:
    """The exact value where it is short, and a rounded one otherwise.

    >>> number_text(Fraction(1, 8)), number_text(Fraction(1, 3) ** 100)
    ('0.125', 'about 1.94033e-48')
    """
    if not decimal and len(text := fraction_text(value)) <= _LONGEST // 4:
        return text
    if len(text := plain(value)) <= _LONGEST:
        return text
    return f"about {'-' * (value < 0)}{rounded(abs(value), digits)}"


def sides_text(witness: "Witness") -> str:
    for digits in _DIGITS:
        lhs, rhs = number_text(witness.lhs, digits), number_text(witness.rhs, digits)
        if lhs != rhs:
            break
    hidden = lhs == rhs and witness.lhs != witness.rhs
    return f"lhs = {lhs}, rhs = {rhs}" + (
        f", lhs − rhs = {number_text(witness.lhs - witness.rhs)}" if hidden else ""
    )


def witness_text(witness: "Witness") -> str:
    parts = [
        witness.P and f"P = {listed(number_text(p, decimal=False) for p in witness.P)}",
        witness.q and f"q = {listed(witness.q)}",
        witness.where,
    ]
    return ": ".join(filter(None, [", ".join(part for part in parts if part), sides_text(witness)]))


def result_text(result: "InequalityResult") -> str:
    if result.witness is None:
        return f"{result.verdict} for {printable(result.range)}: {result.reason}"
    values = (number_text(value, decimal=False) for value in result.witness.P)
    point = ", ".join(
        f"{printable(symbol)} = {value}" for symbol, value in zip(result.symbols, values, strict=True)
    )
    return f"{result.verdict} at {point or 'every point'}: {sides_text(result.witness)}"


def headline(finding: "Finding") -> str:
    evidence = "proved false" if finding.verdict == "refuted" else finding.evidence
    support = ", ".join(filter(None, [evidence, counted(finding.cases, "case")]))
    surprise = "" if finding.as_documented else f", NOT as documented (expected: {finding.expected})"
    return f"{finding.verdict} ({support}){surprise}"


def facts(finding: "Finding") -> list[tuple[str, str]]:
    pairs = [("Claim", finding.statement), ("Range", finding.range), ("Witness", finding.witness)]
    return [(label, str(value)) for label, value in pairs if value]


def summary(report: "Report") -> "Table":
    rows = ((f.id, f.verdict, f.evidence or "none", f"{f.cases:,}") for f in report.claims)
    return (("Claim", "Verdict", "Evidence", "Cases"), *rows)


def conclusion(report: "Report") -> str:
    if report.as_documented:
        return "Every verdict agrees with the documented findings."
    if surprises := [finding.id for finding in report.claims if not finding.as_documented]:
        return f"Not as documented: {', '.join(surprises)}."
    return "No claim applies, so nothing was checked."


def finding_text(finding: "Finding") -> str:
    lines = [f"{label}: {text}" for label, text in facts(finding)]
    lines += [f"- {line}" for line in finding.details]
    lines += [f"  {line}" for line in aligned(finding.table or ())]
    return "\n  ".join([f"{finding.id}: {headline(finding)}", *lines])


def report_text(report: "Report") -> str:
    overview = ["\n".join(aligned(summary(report)))] if len(report) > 1 else []
    return "\n\n".join([*map(finding_text, report.claims), *overview, conclusion(report)])


def _tag(name: str, inner: Iterable[str]) -> str:
    return f"<{name}>{''.join(inner)}</{name}>"


def _table_html(table: "Table") -> str:
    def row(cells: Sequence[str], tag: str) -> str:
        return _tag("tr", (_tag(tag, escape(cell)) for cell in cells))

    return _tag("table", [row(table[0], "th"), *(row(cells, "td") for cells in table[1:])])


def finding_html(finding: "Finding") -> str:
    lines = [f"{_tag('b', label)}: {escape(text)}" for label, text in facts(finding)]
    return "".join(
        [
            _tag("h4", escape(f"{finding.id}: {headline(finding)}")),
            _tag("p", "<br>".join(lines)),
            _tag("ul", (_tag("li", escape(line)) for line in finding.details)),
            _table_html(finding.table) if finding.table else "",
        ]
    )


def report_html(report: "Report") -> str:
    overview = _table_html(summary(report)) if len(report) > 1 else ""
    return "".join([overview, *map(finding_html, report.claims), _tag("p", escape(conclusion(report)))])
