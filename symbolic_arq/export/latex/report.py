"""A report of `verify` as LaTeX."""

import re

from ...claims.display import Table
from ...claims.results import Finding, Report, conclusion, facts, headline, summary
from ...errors import InputError, quoted
from .display import document, escape

_SYMBOLS = {
    "α": r"\alpha ",
    "β": r"\beta ",
    "−": "-",
    "≤": r"\le ",
    "≥": r"\ge ",
    "…": r"\ldots ",
    "′": "'",
    "⌊": r"\lfloor ",
    "⌋": r"\rfloor ",
    "⌈": r"\lceil ",
    "⌉": r"\rceil ",
    "=": "=",
    "+": "+",
}
_OPERATORS = "=+−≤≥<>"
_SCRIPT = r"(?:[A-Za-z0-9]|\{[A-Za-z0-9,+−]{1,12}\}|\{q_[A-Za-z]\})"
# Only what these patterns match is set as mathematics, so no other text can reach TeX unescaped.
_TOKENS = re.compile(
    rf"(?P<variable>(?<![\w|])(?:E?\|h\||[EFNPRcdghjqxαβ])(?![^\W_])(?:_{_SCRIPT})?(?:\^{_SCRIPT})?)"
    r"|(?P<mantissa>\d(?:\.\d{1,30})?)e(?P<exponent>-?\d{1,12})\b"
    rf"|(?<= )(?P<operator>[{_OPERATORS}]) "
    rf"|(?P<symbol>[{''.join(_SYMBOLS)}])"
    r"|(?P<long>\S{12})(?=\S{24})"
)
# Rows of one tabular, so that a long table breaks between columns and pages.
_ROWS = 20
_ROW_CHARACTERS = 58
_TABLE_STYLE = r"\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.2}"


def _typeset(text: str) -> str:
    r"""Plain text with its formulas set as mathematics.

    >>> print(_typeset("β_N^j ≤ 2e-9 & more"))
    $\beta _N^j$~$\le $ $2{\times}10^{-9}$ \& more
    """
    pieces, end = [], 0
    for token in _TOKENS.finditer(text):
        before = escape(text[end : token.start()])
        end = token.end()
        if token["long"]:
            pieces += [before, escape(token["long"]), r"\allowbreak{}"]
        elif token["mantissa"]:
            pieces += [before, rf"${token['mantissa']}{{\times}}10^{{{token['exponent']}}}$"]
        else:
            formula = "".join(_SYMBOLS.get(character, character) for character in token[0].strip())
            if token["operator"]:  # no line may start with an operator, or end with "="
                pieces += [before.removesuffix(" "), f"~${formula}$", "~" if formula == "=" else " "]
            else:
                pieces += [before, f"${formula}$"]
    return ("".join(pieces) + escape(text[end:])).replace("$$", "${}$")


def _tabular(table: Table, columns: str) -> str:
    header, *rows = table
    if sum(max(map(len, column)) for column in zip(*table, strict=True)) > _ROW_CHARACTERS:
        lines = ("; ".join(map(": ".join, zip(header, row, strict=True))) for row in rows)
        return "\n".join(rf"{_typeset(line)}\par" for line in lines)
    head, *body = (" & ".join(map(_typeset, row)) + r" \\" for row in table)
    begin = rf"\begin{{center}}{_TABLE_STYLE}\begin{{tabular}}{{{columns}}}"
    end = r"\hline\end{tabular}\end{center}"
    chunks = (body[start : start + _ROWS] for start in range(0, len(body), _ROWS))
    return "\n".join(line for chunk in chunks for line in (begin, r"\hline", head, r"\hline", *chunk, end))


def _finding(finding: Finding) -> str:
    rows = facts(finding)
    rows.insert(1, ("Verdict", headline(finding)))
    lines = [rf"\subsection*{{{escape(finding.id)}}}"]
    lines += [rf"\textbf{{{label}:}} {_typeset(text)}\par" for label, text in rows]
    if finding.details:
        lines += [r"\begin{itemize}", *(rf"\item {_typeset(x)}" for x in finding.details), r"\end{itemize}"]
    if finding.table:
        lines.append(_tabular(finding.table, "r" * len(finding.table[0])))
    return "\n".join(lines)


def report_latex(report: Report, *, standalone: bool = False) -> str:
    """A report of `verify` as LaTeX that fits an IEEE column, or as a whole IEEEtran document.

    >>> from symbolic_arq import verify
    >>> "refuted" in report_latex(verify("channel-model"))
    True
    """
    if not isinstance(report, Report):
        raise InputError(f"report_latex needs the report that verify() returns, not {quoted(report)}.")
    body = "\n".join(
        [
            r"\section*{Claims checked}",
            r"\begingroup\raggedright",
            _tabular(summary(report), "lllr"),
            rf"{escape(conclusion(report))}\par",
            *map(_finding, report.claims),
            r"\endgroup",
        ]
    )
    return document(body) if standalone else body
