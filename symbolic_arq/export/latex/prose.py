"""Sentences of a report as LaTeX, with each formula in them set as one piece of mathematics."""

import re
from collections.abc import Iterator

from .display import escape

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
