"""What a command shows beside a PDP: its value under the other laws of a trace, and its notes."""

import symbolic_arq as arq

from ..model.wording import sentence, split_notes


def other_laws(result: "arq.Evaluation | arq.Optimum") -> dict[str, object]:
    """The law that gave the PDP itself is left out, since a note names it."""
    by_law = result.pdp_by_law or {}
    own = next((law for law, value in by_law.items() if str(value) == str(result.pdp)), None)
    return {f"PDP, {law} law": value for law, value in by_law.items() if law != own}


def note_lines(note: str | None) -> str | None:
    """A line for each of the notes that a result joins with semicolons."""
    return note and "\n".join(map(sentence, split_notes(note)))
