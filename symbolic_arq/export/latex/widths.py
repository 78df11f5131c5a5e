"""Names, numbers and plain text as LaTeX, with the width that TeX will give them at 10 pt."""

from fractions import Fraction
from string import ascii_letters

from ...numerics.text import plain as exact_text
from ..notation import GREEK, Spelling, without_markup
from .layout import Box, glued

# Computer Modern's widths in points, rounded up. Scripts are smaller, but relatively wider.
_WIDTHS = {
    **dict.fromkeys(ascii_letters, 9.3),
    **dict.fromkeys("abcdefghknopqrstuvxyz", 6.0),
    **dict.fromkeys("ijl", 4.7),
    **dict.fromkeys("0123456789/", 5.0),
    **dict.fromkeys("PFEASTGCIR", 7.9),
    **dict.fromkeys("+-=", 7.8),
    **{"M": 10.8, "W": 10.9, "q": 4.9, ",": 2.8, ".": 2.8, "(": 3.9, ")": 3.9},
}
_SCALES = (1.0, 0.82, 0.74)
_GREEK_WIDTH = 8.4
SCRIPT_SPACE, THIN, OPERATOR, RELATION = 0.5, 1.7, 12.3, 13.4


def plain(text: str, level: int) -> Box:
    """`level` counts how deep in sub- and superscripts the text stands."""
    letters = without_markup(text) if "{" in text else text
    return Box(text, sum(_WIDTHS[character] for character in letters) * _SCALES[min(level, 2)])


def spelled(spelling: Spelling, level: int, exponent: Box | None = None) -> Box:
    _, base, below, above = spelling
    if base in GREEK:
        head = Box(f"\\{base}", (5.7 if base == "beta" else _GREEK_WIDTH) * _SCALES[min(level, 2)])
    else:
        head = plain(base if len(base) == 1 or base == "pdp" or "{" in base else rf"\mathrm{{{base}}}", level)
    scripts = {"_": plain(below, level + 1), "^": exponent or plain(above, level + 1)}
    used = {mark: box for mark, box in scripts.items() if box.text}
    text = head.text + "".join(f"{mark}{{{box.text}}}" for mark, box in used.items())
    return Box(text, head.width + max((box.width + SCRIPT_SPACE for box in used.values()), default=0))


def number(value: int | Fraction, level: int) -> Box:
    digits, _, exponent = exact_text(value).partition("e")
    if not exponent:
        return plain(digits, level)
    scale = Box(f"10^{{{exponent}}}", 10 + plain(exponent, 1).width + SCRIPT_SPACE)
    return scale if digits == "1" else glued(plain(digits, level), Box(r" \times ", OPERATOR), scale)
