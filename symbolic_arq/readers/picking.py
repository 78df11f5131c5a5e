"""Which of a source's links make the chain, and in what order: those that the user names, or else all.

Hops and pairs of nodes form a chain. Devices do not, so the user is asked which is meant.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

from ..errors import InputError, quoted
from ..model.wording import first_few
from .cells import trimmed, without_point
from .columns import choice
from .table import Table

# A link's cells in the columns that tell the links apart.
Name = tuple[str, ...]
_Link = TypeVar("_Link")


def _spelling(name: str) -> str:
    return without_point(re.sub(r"\s*(->|→|,)\s*", ",", trimmed(name)))


class Picks:
    """The links that the user asked for by name, in order. One of several files need not hold any."""

    def __init__(self, link: object, *, of_several_files: bool) -> None:
        given = link if isinstance(link, list | tuple) else [] if link is None else [link]
        self.names, self.of_several_files = [str(name) for name in given], of_several_files
        self._found: set[str] = set()

    def fit(self, names: Sequence[str]) -> bool:
        """Whether a link that goes by these names is wanted."""
        return not self.names or bool({*map(_spelling, self.names)} & {*map(_spelling, names)})

    def among(self, links: Mapping[_Link, Sequence[str]], label: str) -> list[list[_Link]]:
        """For each name that was asked for, the links that go by it. It is empty if none was asked for."""
        matches = {
            name: [link for link, names in links.items() if _spelling(name) in map(_spelling, names)]
            for name in self.names
        }
        self._found.update(name for name, found in matches.items() if found)
        if (missing := self._missing()) is not None and not self.of_several_files:
            cure = f"Say which column names them, with {choice('link', 'NAME')}."
            if known := list(dict.fromkeys(names[0] for names in links.values() if names and names[0])):
                cure = f"Choose from: {first_few(known)}."
            raise InputError(f"{label} has no link {quoted(missing)}. {cure}")
        return [matches[name] for name in self.names if matches[name]]

    def _missing(self) -> str | None:
        return next((name for name in self.names if name not in self._found), None)

    def require_found(self) -> None:
        if (missing := self._missing()) is not None:
            raise InputError(f"None of the files has a link {quoted(missing)}. Correct --link.")


def which_is_meant(label: str, what: str, names: Sequence[str], others: str = "") -> InputError:
    return InputError(
        f"{label} logs several {what}: {first_few(names)}. Which is meant? Pick one, as in "
        f"--link {quoted(names[0])} (in Python, link=), or repeat that for each hop of a chain.{others}"
    )


def _in_chain_order(table: Table, names: list[Name]) -> list[Name]:
    """The first packets of a hop may be lost, so the hops need not appear in their order."""
    if len(names[0]) == 2:
        onward = {name[0]: name for name in names}
        reached = {name[1] for name in names}
        path = [name for name in names if name[0] not in reached][:1]
        while path and path[-1][1] in onward and len(path) <= len(names):
            path.append(onward[path[-1][1]])
        if len(path) != len(names) or len(set(path)) < len(path):
            raise InputError(
                f"{table.label} logs {len(names):,} links that do not form one chain. "
                f"Give it to route, or pick a chain's links: --link {quoted(' -> '.join(names[0]))}."
            )
        return path
    stems = {name[0].rstrip("0123456789") for name in names if name}
    if len(stems) == 1 and all(0 < len(name[0]) - len(min(stems)) < 10 for name in names):
        numbered = sorted((int(name[0][len(min(stems)) :]), name) for name in names)
        for (before, _), (number, _) in pairwise(numbered):
            if number > before + 1 and "hop" in table.columns:
                message = f"The hop numbers skip from {before} to {number}. A hop without a row is left out."
                table.origin.note("skipped hop", message, doubtful=True)
        return [name for _, name in numbered]
    if len(names) > 1:
        shown = first_few([name[0] for name in names])
        table.origin.note("order", f"The hops are taken in the order in which they first appear: {shown}.")
    return names


def naming_columns(table: Table, picks: Picks) -> list[str]:
    """The roles of the columns that tell a log's links apart."""
    chosen: list[str] = [key for key in ("src", "dst", "hop", "name", "link") if key in table.layout.chosen]
    guesses: Sequence[list[str]] = (["src", "dst"], ["hop"], ["name"], ["src"], ["dst"], [])
    keys = next(keys for keys in guesses if table.columns.keys() >= {*keys})
    if not {*chosen} <= {*keys}:
        keys = chosen
    return [*keys, "link"] if picks.names and "link" in table.columns and "link" not in keys else keys


def as_chain(table: Table, keys: list[str], names: list[Name], devices: list[str]) -> list[Name]:
    """Links in the order of a chain. Hops and pairs of nodes make one, but devices do not."""
    width = 2 if keys[:2] == ["src", "dst"] else 1
    by_hop = {name[:width]: name for name in names}
    is_chain = width == 2 or keys[:1] == ["hop"] or (keys == ["name"] and "name" in table.layout.chosen)
    if len(by_hop) < len(names) or (not is_chain and len(names) > 1 and {*keys} & table.layout.chosen.keys()):
        raise which_is_meant(table.label, "links", list(dict.fromkeys(name[-1] for name in names)))
    if not is_chain and len(devices) > 1:
        heading = table.columns[keys[0] if len(names) > 1 else "link"].heading
        others = f" If they are hops, give {choice('hop', heading)}; if one link, {choice('link', 'none')}."
        shown = [name[0] for name in names] if len(names) > 1 else devices
        raise which_is_meant(table.label, f"devices under {quoted(heading)}", shown, others)
    if len(names) > 1 and not is_chain:
        heading = table.columns[keys[0]].heading
        table.origin.note(
            "chain",
            f"The {len(names):,} values of {quoted(heading)} were read as the hops of a chain. If they are "
            f"devices, pick one with --link. {choice('hop', heading)} says that they are hops.",
            doubtful=True,
        )
    return [by_hop[hop] for hop in _in_chain_order(table, list(by_hop))]
