"""A user's caption and label, which LaTeX prints and never runs."""

import re

from ...errors import InputError, quoted
from .display import escape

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
