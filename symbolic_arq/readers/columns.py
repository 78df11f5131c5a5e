"""Which column a heading names, however it is spelled."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ..errors import InputError, quoted
from .cells import REMEMBERED

_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$|(%|percent|pct)$")
_LOOSE_UNIT = re.compile(r"(?:in)?(db|linear|lin)$")
_PERCENT = {"%", "in%", "percent", "pct"}
_SHARE = {"", "01", "fraction", "ratio", "probability", *_PERCENT}
# The units that a heading may state. A column that is not listed may state any.
UNITS = {
    "outage": _SHARE,
    "pdr": _SHARE,
    "los": {"c", *_SHARE},
    "k_factor": {"", "k", "linear", "lin", "db"},
    "nakagami_m": {"", "m"},
    "snr_db": {"", "db"},
    "rate": {"", "r", "bpcu", "bits", "bitshz", "bitsshz", "bpshz", "bitschanneluse", "bitsperchanneluse"},
    "q": {"", "q", "attempts"},
    "tx_count": {"", "packets"},
    "antennas": {"", "l", "rx"},
    "blocklength": {"", "n", "symbols", "channeluses"},
    "mean_burst": {"", "b", "packets", "attempts"},
}
# Each column, and the headings that name it.
Names = Mapping[str, Sequence[str]]
# A firm heading always names its column. A loose one, or a symbol, may mean something else, so it
# gives way to a firmer one, and counts only where the table needs it.
FIRM, LOOSE, SYMBOL = range(3)


def squashed(text: str) -> str:
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", text).casefold())


class Column(NamedTuple):
    """`rival` is another heading that names the same column as loosely."""

    place: int
    heading: str
    unit: str
    looseness: int
    rival: str | None = None

    @property
    def in_percent(self) -> bool:
        return self.unit in _PERCENT

    @property
    def is_firm(self) -> bool:
        return self.looseness == FIRM


def clash(where: str, key: str, first: str, second: str) -> InputError:
    return InputError(
        f"{where}: both {quoted(first)} and {quoted(second)} name the column {key}. Remove or rename one."
    )


class Layout:
    """The columns that one kind of table can have, and those that it must have."""

    def __init__(
        self, firm: Names, loose: Iterable[Names], enough: Callable[[Collection[str]], bool], wanted: str
    ) -> None:
        self._names = {
            squashed(name): (key, LOOSE if len(name) > 1 else SYMBOL)
            for names in loose
            for key, headings in names.items()
            for name in headings
        } | {squashed(name): (key, FIRM) for key, headings in firm.items() for name in headings}
        self._enough, self.wanted = enough, wanted
        self.identify = lru_cache(REMEMBERED)(self._identify)

    def _identify(self, heading: str) -> tuple[str, str, int] | None:
        """The column that a heading names, the unit that it states, and its looseness."""
        if len(heading) > 100:
            return None
        text = unicodedata.normalize("NFKC", heading).casefold().strip()
        if found := self._names.get(squashed(text)):
            return found[0], "", found[1]
        if (unit := _UNIT.search(text)) and (found := self._names.get(squashed(text[: unit.start()]))):
            return found[0], squashed(unit[1] or unit[2] or ""), found[1]
        if unit := _LOOSE_UNIT.search(text := squashed(text)):
            key, _ = self._names.get(text[: unit.start()], ("", 0))
            return (key, unit[1], LOOSE) if key in ("k_factor", "snr_db") else None
        return None

    def keys(self, headings: Iterable[str], *, firmly: bool = False) -> set[str]:
        known = filter(None, map(self.identify, headings))
        return {key for key, _, looseness in known if looseness == FIRM or not firmly}

    def suffices(self, headings: Iterable[str], *, firmly: bool = False) -> bool:
        return self._enough(self.keys(headings, firmly=firmly))

    def names_of(self, keys: Collection[str]) -> list[str]:
        return [name for name, (key, _) in self._names.items() if key in keys]

    def columns(self, headings: Sequence[str], where: str) -> dict[str, Column]:
        columns: dict[str, Column] = {}
        for place, heading in enumerate(headings):
            if found := self.identify(heading):
                key, column = found[0], Column(place, heading.strip(), *found[1:])
                if key not in columns or column.looseness < columns[key].looseness:
                    columns[key] = column
                elif column.is_firm:
                    raise clash(where, key, columns[key].heading, heading)
                elif column.looseness == columns[key].looseness:
                    columns[key] = columns[key]._replace(rival=heading)
        return columns


def require_known_unit(key: str, column: Column, what: str) -> None:
    if column.unit not in UNITS.get(key, [column.unit]):
        meant = {"k_factor": "linear or in dB", "snr_db": "in dB", "rate": "in bits per channel use"}
        raise InputError(
            f"{what}: the heading {quoted(column.heading)} states a unit that cannot be read. "
            f"Give the values {meant.get(key, 'as plain numbers')}, under the heading {key}."
        )
