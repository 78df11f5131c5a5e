# FORWARDER
from . import output
from .output import other_laws as other_laws


def note_lines(note: str | None) -> str | None:
    return note and output.note_lines(note.split("; "))
