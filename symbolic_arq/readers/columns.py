"""Which column a heading names, however it is spelled."""

import re
import unicodedata
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from ..errors import InputError, quoted

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|(%|percent|pct)$")
_PERCENT = {"%", "in%", "percent", "pct"}
_SHARE = {"", "01", "fraction", "ratio", "probability", *_PERCENT}
# The units that a heading may state. A column that is not listed holds text, and may state any.
UNITS = {
    "outage": _SHARE,
    "pdr": _SHARE,
    "los": {"c", *_SHARE},
    "k_factor": {"", "k", "linear"},
    "nakagami_m": {"", "m"},
    "snr_db": {"", "db"},
    "rate": {"", "r", "bpcu", "bits", "bitshz", "bitsshz", "bpshz", "bitschanneluse", "bitsperchanneluse"},
    "q": {"", "q", "attempts"},
    "tx_count": {"", "packets"},
}
SHARES = {
    "outage": ["outage probability", "p out", "packet error rate"],
    "pdr": ["packet delivery ratio", "delivery ratio", "prr"],
}


def _squashed(text: str) -> str:
    return re.sub(r"[^\w%]|_", "", text)


class Column(NamedTuple):
    place: int
    heading: str
    unit: str

    @property
    def in_percent(self) -> bool:
        return self.unit in _PERCENT


class Layout:
    """The columns that one kind of table can have, with their other names, and what it must have."""

    def __init__(
        self, names: Mapping[str, Sequence[str]], suffices: Callable[[Collection[str]], bool], wanted: str
    ) -> None:
        self._keys = {_squashed(name): key for key, others in names.items() for name in (key, *others)}
        self.suffices, self.wanted = suffices, wanted

    def identify(self, heading: str) -> tuple[str, str] | None:
        """The column that a heading names, and the unit that it states."""
        if len(heading) > 100:
            return None
        text = unicodedata.normalize("NFKC", heading).casefold().strip()
        if key := self._keys.get(_squashed(text)):
            return key, ""
        if (unit := _UNIT.search(text)) and (key := self._keys.get(_squashed(text[: unit.start()]))):
            return key, _squashed(unit[1] or unit[2] or "")
        return None

    def keys(self, headings: Sequence[str]) -> set[str]:
        return {found[0] for found in map(self.identify, headings) if found}

    def columns(self, headings: Sequence[str], where: str) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for place, heading in enumerate(headings):
            if found := self.identify(heading):
                key, unit = found
                if key in columns:
                    raise InputError(
                        f"{where}: both {quoted(columns[key].heading)} and {quoted(heading)} name the "
                        f"column {key}. Remove or rename one."
                    )
                columns[key] = Column(place, heading.strip(), unit)
        return columns


def require_known_unit(key: str, column: Column, what: str) -> None:
    if column.unit not in UNITS[key]:
        meant = {"k_factor": "linear, not in dB", "snr_db": "in dB", "rate": "in bits per channel use"}
        raise InputError(
            f"{what}: the heading {quoted(column.heading)} states a unit that cannot be read. "
            f"Give the values {meant.get(key, 'as plain numbers')}, under the heading {key}."
        )
