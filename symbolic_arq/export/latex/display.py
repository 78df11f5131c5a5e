"""Whole LaTeX documents, and text that is safe in them."""

import unicodedata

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
