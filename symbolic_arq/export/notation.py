"""Users' names for the symbols. Only letters and digits get through, so a name is never markup."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..errors import InputError, quoted
from ..formulas.tree import Name

_GREEK_NAMES = """
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho
    varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi
    Psi Omega
"""
GREEK = frozenset(_GREEK_NAMES.split())
_NAME = re.compile(r"\\?([A-Za-z]{1,12})(?:_([A-Za-z0-9,]{1,12})|_\{([A-Za-z0-9,]{1,12})\})?")


class Spelling(NamedTuple):
    base: str
    below: tuple[str, ...]
    above: tuple[str, ...]


def _greek_name(letter: re.Match[str]) -> str:
    word = unicodedata.name(letter[0]).split()[-1].lower().replace("lamda", "lambda")
    return word.capitalize() if letter[0].isupper() else word


def _parse(old: object, new: object) -> tuple[str, tuple[str, ...]]:
    match = (
        _NAME.fullmatch(re.sub("^[α-ρσ-ωΑ-ΡΣ-Ω]", _greek_name, new.strip())) if isinstance(new, str) else None
    )
    if not match or ("\\" in match[0] and match[1] not in GREEK):
        raise InputError(
            f"Cannot rename {quoted(old)} to {quoted(new)}. A name is up to 12 letters or a Greek letter, "
            "with an optional subscript of letters and digits: p, epsilon, p_out."
        )
    subscript = match[2] or match[3]
    return match[1], (subscript,) if subscript else ()


def spell(names: Iterable[Name], renames: Mapping[str, str] | None) -> dict[Name, Spelling]:
    """How to print each name. A key is a whole family (`P`, `beta_I`) or one symbol (`P_1`)."""
    chosen = {str(old): _parse(old, getattr(new, "name", new)) for old, new in (renames or {}).items()}
    spellings, keys = {}, set()
    for symbol in names:
        index, kind = tuple(map(str, symbol.index)), (symbol.kind,) if symbol.kind else ()
        with_kind = "_".join((symbol.family, *kind))
        keys |= {symbol.family, with_kind, str(symbol)}
        if index and str(symbol) in chosen:
            (base, below), index = chosen[str(symbol)], ()
        elif with_kind in chosen:
            base, below = chosen[with_kind]
        else:
            base, below = chosen.get(symbol.family, (symbol.family, ()))
            below += kind
        spellings[symbol] = (
            Spelling(base, below, index) if symbol.family == "beta" else Spelling(base, below + index, ())
        )
    if unknown := [old for old in chosen if old not in keys]:
        families = ", ".join(sorted({symbol.family for symbol in spellings}))
        raise InputError(f"This formula has no symbol {quoted(unknown[0])} to rename. It has: {families}.")
    owners: dict[Spelling, Name] = {}
    for symbol, spelling in spellings.items():
        if owners.setdefault(spelling, symbol) != symbol:
            first, second = sorted(map(str, (owners[spelling], symbol)))
            raise InputError(
                f"After renaming, {first} and {second} would look the same. Choose another name."
            )
    return spellings
