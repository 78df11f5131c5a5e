"""A report of `verify` as LaTeX, with each formula in its sentences set as one piece of mathematics."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...checker.verdicts import EXHAUSTIVE, HOLDS, PROVED, REFUTED, SAMPLED
from ...claims.results import PROOFS, Finding, Report, Rows
from ...errors import InputError, quoted
from ...model.wording import counted
from .markup import document, escape

_COMMANDS = {
    **{"α": r"\alpha", "β": r"\beta", "≤": r"\le", "≥": r"\ge", "…": r"\dots", "in": r"\in"},
    **{"⌊": r"\lfloor", "⌋": r"\rfloor", "⌈": r"\lceil", "⌉": r"\rceil", "log": r"\log", "max": r"\max"},
    **{"= about": r"\approx", "about": r"{\approx}", "lhs": r"\mathrm{LHS}", "rhs": r"\mathrm{RHS}"},
    **{"CN": r"\mathcal{CN}", "E|h|": r"\mathrm{E}|h|", "−": "-"},
}
_SPELLED = re.compile("|".join(map(re.escape, _COMMANDS)))
_OPENING, _CLOSING = "([⌊⌈", ")]⌋⌉"
_SCRIPT = r"(?:[A-Za-z0-9]|\{[A-Za-z0-9,+−]{1,12}\}|\{q_[A-Za-z]\})"
# Only what this matches is set as mathematics, so no other text can reach TeX unescaped.
_ATOM = re.compile(
    rf"(?<![\w|'-])(?:E?\|h\||[FNPRcdghjnqxαβ]|[ABEf](?=_))(?![^\W_])(?:_{_SCRIPT})?(?:\^{_SCRIPT})?"
    r"|(?<![\w.-])-?\d{1,42}(?:,\d{3})*(?:\.\d{1,42})?(?:e-?\d{1,20})?(?!\w)"
    r"|\b(?:log|max|CN)(?=\(| P)|\bin(?= [(\[]\d)|(?<!\()\b[lr]hs(?= [=−])"
    r"|= about\b|(?:(?<=\()|(?<=\d, ))about\b"
    rf"|(?!\([lr]hs\))[=+−≤≥<>/…,{re.escape(_OPENING + _CLOSING)}]"
)
_PLAIN_NUMBERS = re.compile(r"[\d.,/ ]*")
_POWER_OF_TEN = re.compile(r"(?<=\d)e(-?\d+)")
# A longer formula may break after a comma. One with no relation is kept on one line up to twice this.
_SHORT = 24
_TIED = re.compile(r"(?:(?<=Theorem)|(?<=Lemma)|(?<=Corollary)|(?<=hop)) (?=\d)|(?<=\d) (?=dB)")


def _formula_spans(text: str) -> Iterator[tuple[int, int]]:
    """Each longest run of atoms whose brackets balance. A comma outside brackets ends a run."""
    start = end = reached = depth = 0
    for atom in _ATOM.finditer(text):
        if start == reached or text[reached : atom.start()] not in ("", " "):
            yield start, end
            start, end, depth = atom.start(), atom.start(), 0
        reached = atom.end()
        if depth == 0 and atom[0] in "," + _CLOSING:
            yield start, end
            start = end = reached
        else:
            depth += (atom[0] in _OPENING) - (atom[0] in _CLOSING)
            end = end if depth else reached
    yield start, end


def _mathematics(formula: str) -> str:
    tex = _SPELLED.sub(lambda word: _COMMANDS[word[0]] + " " * _COMMANDS[word[0]][-1].isalpha(), formula)
    tex = re.sub(r"(?<=\d),(?=\d{3})", "{,}", _POWER_OF_TEN.sub(r" \\times 10^{\1}", tex))
    tex = re.sub(r" +(?=[_^ ])", "", tex).strip()
    if len(formula) <= 2 * _SHORT and re.fullmatch(r"[^=≤≥<>]*[+−] [^=≤≥<>]*", formula):
        return f"${{{tex}}}$"
    return "$" + (tex.replace(", ", r",\allowbreak ") if len(formula) > _SHORT else tex) + "$"


def _words(text: str) -> str:
    text = re.sub(r"\b[lr]hs\b", lambda side: side[0].upper(), text)
    pieces = re.split(r"(\S{12})(?=\S{24})", text)
    tex = "".join(escape(piece) + r"\allowbreak{}" * (place % 2) for place, piece in enumerate(pieces))
    return _TIED.sub("~", tex)


def typeset(text: str) -> str:
    r"""
    >>> print(typeset("For 12 hops & more, β_N^j ≤ 2e-9 (lhs)."))
    For 12 hops \& more, $\beta_N^j \le 2 \times 10^{-9}$ (LHS).
    """
    pieces, done = [], 0
    for start, end in _formula_spans(text):
        if not _PLAIN_NUMBERS.fullmatch(text, start, end):
            pieces += [_words(text[done:start]), _mathematics(text[start:end])]
            done = end
    return "".join([*pieces, _words(text[done:])]).replace("$$", "${}$")


# A longer table does not float, and is cut into pieces that break between columns and pages.
_ROWS = 20
_ROW_CHARACTERS = 62
# More details than this are set as a list.
_RUN_IN = 3
_TABLE_STYLE = r"\footnotesize\setlength{\tabcolsep}{3.5pt}\renewcommand{\arraystretch}{1.25}"
_EVIDENCE = {PROVED: "Proved", EXHAUSTIVE: "Checked exhaustively", SAMPLED: "Checked at sample points"}


def _name(finding: Finding) -> str:
    return finding.title or finding.id


def _table(table: Rows, columns: str, caption: str) -> str:
    head, *body = (" & ".join(map(typeset, row)) + r" \\" for row in table)

    def tabular(rows: list[str]) -> list[str]:
        return [rf"\begin{{tabular}}{{{columns}}}", r"\hline", head, r"\hline", *rows, r"\hline\end{tabular}"]

    if len(body) <= _ROWS:
        opening = [r"\begin{table}[!ht]", rf"\caption{{{typeset(caption)}}}", rf"\centering{_TABLE_STYLE}"]
        return "\n".join([*opening, *tabular(body), r"\end{table}"])
    pieces = ("\n".join(tabular(body[start : start + _ROWS])) for start in range(0, len(body), _ROWS))
    return "\n".join(f"\\begin{{center}}{_TABLE_STYLE}\n{piece}\n\\end{{center}}" for piece in pieces)


def _values(table: Rows, name: str) -> str:
    # Links that do not fade have no SNR to show.
    table = tuple(
        zip(*(column for column in zip(*table, strict=True) if set(column[1:]) != {"none"}), strict=True)
    )
    header, *rows = table
    if sum(max(map(len, column)) for column in zip(*table, strict=True)) <= _ROW_CHARACTERS:
        return _table(table, "r" + "c" * (len(header) - 1), f"Numerical Check of {name}")
    return "\n\n".join(typeset("; ".join(map(": ".join, zip(header, row, strict=True)))) for row in rows)


def _verdict(finding: Finding) -> str:
    """What was found and over which range, as sentences."""
    where, cases = finding.range.replace(";", ","), counted(finding.cases, "case")
    if finding.verdict == HOLDS:
        text = f"{_EVIDENCE.get(finding.evidence or '', 'Holds')} for {where} ({cases})."
    elif finding.verdict == REFUTED:
        text = f"False. The range searched was {where.removeprefix('all ')}."
    else:
        text = f"Undecided for {where}." if finding.applies else ""
    if finding.witness:
        text += f" A counterexample is {finding.witness}."
    if not finding.as_documented:
        text += f" This is not the documented finding ({finding.expected})."
    if len(finding.details) <= _RUN_IN:
        return typeset(" ".join([text, *finding.details]).strip())
    items = (rf"\item {typeset(detail)}" for detail in finding.details)
    return "\n".join([typeset(text), r"\begin{itemize}", *items, r"\end{itemize}"])


def _finding(finding: Finding) -> str:
    paragraphs = [
        rf"\subsection*{{{typeset(_name(finding))}}}",
        rf"\emph{{Claim:}} {typeset(finding.statement)}",
        rf"\emph{{Finding:}} {_verdict(finding)}",
    ]
    return "\n\n".join([*paragraphs, *([_values(finding.table, _name(finding))] if finding.table else [])])


def _introduction(report: Report) -> str:
    sentences = [
        "Each claim below was checked by computer over a stated range, in exact or interval arithmetic."
    ]
    if any("PDP" in finding.statement for finding in report):
        sentences.append("PDP stands for the packet-drop probability.")
    if any("walk" in detail for finding in report for detail in finding.details):
        sentences.append("A walk of the protocol is a calculation that follows it one attempt at a time.")
    if any(finding.witness for finding in report):
        sentences.append("LHS and RHS are the two sides that a counterexample compares.")
    if proved := [_name(finding).partition(",")[0] for finding in report if finding.proofs]:
        names = [name for name in dict.fromkeys(proved) if not any(name.startswith(f"{x} ") for x in proved)]
        listing = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
        sentences.append(f"Separate Coq proofs, in {PROOFS}, cover {listing} for every N and q.")
    return typeset(" ".join([*sentences, *(f"Note: {note}." for note in report.notes)]))


def _evidence(finding: Finding) -> str:
    return "example" if finding.verdict == REFUTED and finding.witness else finding.evidence or "none"


def _summary(report: Report) -> str:
    rows = (
        (_name(f), f.verdict if f.applies else "not applicable", _evidence(f), f"{f.cases:,}") for f in report
    )
    return _table((("Claim", "Verdict", "Evidence", "Cases"), *rows), "lllr", "Verdicts on the Claims")


def report_latex(report: Report, *, standalone: bool = False) -> str:
    r"""A report of `verify` as a LaTeX section that fits an IEEE column. It needs amsmath.

    Parameters
    ----------
    report
        What `verify` returned.
    standalone
        Whether to give a whole IEEEtran document.

    Returns
    -------
    str
        A table of the verdicts, and then each claim under the paper's name for it.

    Examples
    --------
    >>> from symbolic_arq import verify
    >>> r"\subsection*{Corollary~1}" in report_latex(verify("corollary1"))
    True
    """
    if not isinstance(report, Report):
        raise InputError(f"report_latex needs the report that verify() returns, not {quoted(report)}.")
    parts = [r"\section*{Verification of the Claims}", r"\begingroup\sloppy", _introduction(report)]
    body = "\n\n".join([*parts, _summary(report), *map(_finding, report), r"\endgroup"])
    return document(body) if standalone else body
