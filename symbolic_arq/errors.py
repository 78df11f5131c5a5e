"""The package's one family of exceptions, its one warning, and safe quoting of users' text."""

import difflib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

_PACKAGE = __name__.partition(".")[0]
_Result = TypeVar("_Result")


class ArqError(ValueError):
    """Base of every error that this package raises on purpose."""


class InputError(ArqError):
    """A value or a file cannot be understood."""


class LimitError(InputError):
    """A request is past one of the documented limits."""


class InfeasibleError(ArqError):
    """A well-formed question has no answer, such as a target that no budget meets."""


class InputWarning(UserWarning):
    """Part of an input was assumed or left out, in a way that could have changed the answer."""


def called(function: Callable[..., _Result], *arguments: object, what: str) -> _Result:
    """Call a user's function. If it raises, say which case did that."""
    try:
        return function(*arguments)
    except Exception as error:
        raise InputError(f"{what} raised {type(error).__name__}: {printable(str(error))[:200]}") from error


def printable(text: str) -> str:
    """Spell out control characters, so that the text cannot drive a terminal or end a comment."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def quoted(value: object) -> str:
    """A short, printable rendering of a value for a message."""
    try:
        text = str(value)
    except ValueError:  # Python refuses to print very long integers
        return "a very long number"
    if len(text) > 60:
        text = f"{text[:40]}...{text[-12:]}"
    return f"'{printable(text)}'" if isinstance(value, str) else printable(text)


def one_of(value: object, choices: Iterable[str], what: str) -> str:
    """The choice that `value` names, ignoring case and `_` for `-`."""
    known = {choice.lower(): choice for choice in choices}
    key = value.strip().lower().replace("_", "-")[:100] if isinstance(value, str) else ""
    if key in known:
        return known[key]
    hint = "".join(
        f" Did you mean '{known[c]}'?" for c in difflib.get_close_matches(key, known, n=1, cutoff=0.7)
    )
    raise InputError(f"Unknown {what} {quoted(value)}.{hint} Choose from: {', '.join(known.values())}.")


def warn(message: str) -> None:
    """Raise an `InputWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Begin the message of any `InputError` with the place of the fault, such as a row of a file."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None
