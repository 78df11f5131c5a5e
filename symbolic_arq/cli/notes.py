"""What a command assumed or left out. Each note goes to standard error once, and into the JSON."""

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import InputWarning, printable
from ..model.wording import sentence

_told: dict[str, None] = {}


def tell(message: str) -> None:
    with suppress(OSError):
        if sys.stderr is not None:
            print(printable(message), file=sys.stderr, flush=True)


def tell_notes(notes: Iterable[str | None]) -> None:
    for note in map(sentence, filter(None, notes)):
        if note not in _told:
            _told[note] = None
            tell(f"Note: {note}")


@contextmanager
def recording_notes() -> Iterator[None]:
    """The run of one command, in which an `InputWarning` is a note too."""
    _told.clear()
    with warnings.catch_warnings():
        show_others = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
            if issubclass(category, InputWarning):
                tell_notes([str(message)])
            else:
                show_others(message, category, *place, **more)

        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show
        yield


def _with_note(result: Mapping[str, Any]) -> dict[str, object]:
    """Each `note`, in the rows of a comparison too, joined by the notes that were told."""
    noted = {key: _with_note(value) if isinstance(value, Mapping) else value for key, value in result.items()}
    if "note" in result and _told:
        own = sentence(result["note"]) if result["note"] else ""
        noted["note"] = " ".join([own, *(note for note in _told if note[1:-1] not in own)]).strip()
    return noted


def with_notes(result: Mapping[str, Any]) -> dict[str, object]:
    """The result with every note under `notes`, and those that were told under `note`, if it has that key."""
    own = filter(None, [*(result.get("notes") or ()), result.get("note")])
    return {**_with_note(result), "notes": list(dict.fromkeys([*_told, *map(sentence, own)]))}
