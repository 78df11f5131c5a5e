"""Whole LaTeX documents, and users' text in them, which is printed and never run beyond a safe list."""

import re
import unicodedata

from ...errors import InputError, quoted

COLUMN = 252  # IEEEtran's column, in points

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


_COMMANDS = (
    "alpha beta gamma delta epsilon varepsilon eta theta kappa lambda mu nu rho sigma tau phi omega "
    "le leq ge geq ne neq approx sim in to pm times cdot ldots dots infty log ln min max"
)
_ATOM = rf"[A-Za-z0-9]|\\(?:{'|'.join(_COMMANDS.split())})(?![A-Za-z])"
_PLAIN = rf"{_ATOM}|[-+=<>()\[\]/|.,;:! ]|\\[,;%]"
_UPRIGHT = r"\\math(?:rm|bf|it)\{[A-Za-z0-9 ]+\}"
_SCRIPT = rf"(?:{_ATOM}|\{{(?:{_PLAIN}|{_UPRIGHT})+\}})"
_SCRIPTS = rf"_{_SCRIPT}(?:\^{_SCRIPT})?|\^{_SCRIPT}(?:_{_SCRIPT})?"
_FORMULA = re.compile(rf"(?:(?:{_ATOM}|{_UPRIGHT}|[)\]|])(?:{_SCRIPTS})|{_PLAIN}|{_UPRIGHT})++")
_LABEL = re.compile(r"[A-Za-z0-9][A-Za-z0-9:._-]{0,99}")


def caption_text(text: str) -> str:
    r"""Text, with simple formulas between dollar signs kept as mathematics.

    >>> print(caption_text(r"$q_{\mathrm{sum}} \le 12$ & 5% more"))
    $q_{\mathrm{sum}} \le 12$ \& 5\% more
    """
    if not isinstance(text, str):
        raise InputError(f"A caption must be text, not {quoted(text)}.")
    parts = re.split(r"\$([^$]+)\$", " ".join(text.split()))
    return "".join(
        escape(part) if index % 2 == 0 else f"${part}$" if _FORMULA.fullmatch(part) else escape(f"${part}$")
        for index, part in enumerate(parts)
    )


def label_text(label: str) -> str:
    if not (isinstance(label, str) and _LABEL.fullmatch(label)):
        raise InputError(
            f"A label is made of letters, digits and : . _ -, as tab:schemes is, and {quoted(label)} is not."
        )
    return label
