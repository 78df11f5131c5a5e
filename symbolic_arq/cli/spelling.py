"""Readable stand-ins for the characters that a terminal's code page lacks."""

import codecs
import re
import unicodedata

_SYMBOLS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("′’‘", "'"),
    **dict.fromkeys("×·", "*"),
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "±": "+/-",
    "→": "->",
    "∞": "infinity",
    "∈": "in",
    "√": "sqrt",
    "⌊": "floor(",
    "⌋": ")",
    "⌈": "ceil(",
    "⌉": ")",
    "λ": "lambda",
    **dict(zip("ŁłØøĐđ", "LlOoDd", strict=True)),
}


def _spelled(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    base = unicodedata.normalize("NFKD", character)
    name = unicodedata.name(character, "")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(base[0], "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    mark = "^" * ("SUPERSCRIPT" in name) + "_" * ("SUBSCRIPT" in name)
    letters = base.replace("−", "-").encode("ascii", "ignore").decode()
    return mark + letters if letters else character.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


def spelling_handler() -> str:
    """The name of an error handler for `str.encode` and text streams.

    >>> "β_I ≤ P²".encode("ascii", spelling_handler())
    b'beta_I <= P^2'
    """
    codecs.register_error(__name__, _spell)
    return __name__
