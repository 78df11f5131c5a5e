"""The formats that `derive` writes, and the options that belong to each."""

from pathlib import Path
from typing import Any

import symbolic_arq as arq

from ..errors import one_of
from ..model.wording import flag_of
from .notes import tell_notes
from .options import Text

CODE_SUFFIXES = {".py": "python", ".m": "matlab", ".c": "c", ".wl": "mathematica"}
_FORMATS = ["text", "latex", "sympy", *CODE_SUFFIXES.values()]


def to_format(chosen: Text | None, output: Text | None, typeset: bool) -> str:
    if chosen is not None:
        return "latex" if chosen == "tex" else one_of(chosen, _FORMATS, "format")
    suffix = Path(output or "").suffix.lower()
    return "latex" if typeset or suffix == ".tex" else CODE_SUFFIXES.get(suffix, "text")


def only_with(formats: list[str], chosen: str, **options: object) -> None:
    for name, value in options.items():
        if value and chosen not in formats:
            raise arq.InputError(f"{flag_of(name)} needs --format {' or '.join(formats)}, not {chosen}.")


def as_code(language: str, form: Text | None, output: Text | None, name: Text | None, **request: Any) -> str:
    from ..derivation.checks import is_any_n
    from ..formulas.attempts import has_symbols
    from ..formulas.forms import FORMS

    form = "recurrence" if form is None else one_of(form, FORMS, "form")
    if form == "asymptotic":
        raise arq.InputError("Code is written for the exact PDP. Use --format sympy for the asymptotic form.")
    if has_symbols(request["q"]):
        raise arq.InputError("Code takes q as an argument. Give --q as numbers, or leave it out.")
    if form != "recurrence":
        tell_notes([f"code always uses the recurrence, which equals the {form} form and never cancels"])
    if name is None and language == "matlab" and Path(output or "").suffix == ".m":
        name = Path(output or "").stem  # MATLAB finds a function by the name of its file
    if is_any_n(request["hops"]):
        request["hops"] = None
    return arq.export_code(language, name=name, **request)
