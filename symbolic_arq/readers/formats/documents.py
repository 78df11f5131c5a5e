"""JSON, and Python's own containers, as nested lists and objects whose numbers are text."""

import json
import re
from collections.abc import Iterable, Mapping, Set
from typing import Any

from ...errors import InputError
from ..cells import cell_of

_START = re.compile(r"""\{\s*(["'}/]|$)|\[\s*([{\[\]"]|$|(true|false|[-+\d.eE]+)\s*(,|\]$))""")
_VALUE = re.compile(r"\S")


class Object(list[tuple[str, Any]]):
    """The members in order, so that a key which comes twice is seen."""

    @property
    def names(self) -> list[str]:
        return [key for key, _ in self]

    def get(self, name: str) -> Any:
        return next((value for key, value in self if key == name), None)


# Numbers stay text: a float would lose 1e-400, and every digit after the 17th.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=Object)


def begins_json(line: str) -> bool:
    return bool(_START.match(line.strip()))


def is_remark(line: str) -> bool:
    """A comment or a Markdown fence, neither of which can begin a line of JSON."""
    return line.lstrip().startswith(("//", "```"))


def leading_object(line: str) -> dict[str, object] | None:
    """The object that fills a line, as at the top of a K7 trace."""
    try:
        value = _DECODER.decode(line.strip().rstrip(",;\t "))
    except (ValueError, RecursionError):
        return None
    return dict(value) if isinstance(value, Object) else None


def too_deep(label: str) -> InputError:
    return InputError(f"{label} is nested too deeply. Give a list with an object for each link.")


def parse_json(lines: Iterable[str], label: str) -> Any:
    """The document. Several values, as with one to a line, make a list."""
    text, values, at = "".join("\n" if is_remark(line) else line for line in lines), [], 0
    try:
        while start := _VALUE.search(text, at):
            value, at = _DECODER.raw_decode(text, start.start())
            values.append(value)
    except json.JSONDecodeError as error:
        cure = "Correct it, and look for a comma too many or too few"
        if not text.rstrip().endswith(("]", "}")) or error.pos >= len(text.rstrip()):
            cure = "The file may be truncated"
        raise InputError(
            f"{label}, line {error.lineno}, column {error.colno} is not valid JSON: "
            f"{error.msg.removesuffix(' at').lower()}. "
            f"{cure}."
        ) from None
    except RecursionError:
        raise too_deep(label) from None
    return values if len(values) > 1 else values[0]


def _converted(value: object) -> object:
    if isinstance(value, Mapping):
        return Object((str(key), _converted(item)) for key, item in value.items())
    if isinstance(value, Set):
        return Object()  # a set has no order, so it is no column
    if isinstance(value, Iterable) and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0:
        return list(map(_converted, value.to_numpy() if hasattr(value, "to_numpy") else value))
    return value if value is None or isinstance(value, bool) else cell_of(value)


def as_document(value: object, label: str) -> Any:
    try:
        return _converted(value)
    except RecursionError:
        raise too_deep(label) from None
