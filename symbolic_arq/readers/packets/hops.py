"""The order of a chain's hops, in a log that has a row for each packet."""

from itertools import pairwise

from ...errors import InputError
from ...model.wording import first_few
from ..table import Table


def in_chain_order(table: Table, names: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    """The first packets of a hop may be lost, so the hops need not appear in their order."""
    if len(names[0]) == 2:
        onward = {name[0]: name for name in names}
        reached = {name[1] for name in names}
        path = [name for name in names if name[0] not in reached][:1]
        while path and path[-1][1] in onward and len(path) <= len(names):
            path.append(onward[path[-1][1]])
        if len(path) != len(names) or len(set(path)) < len(path):
            raise InputError(
                f"{table.notes.label} logs {len(names):,} links that do not form one chain. "
                "Give it to route, or keep only the rows of one route."
            )
        return path
    stems = {name[0].rstrip("0123456789") for name in names if name}
    if len(stems) == 1 and all(0 < len(name[0]) - len(min(stems)) < 10 for name in names):
        numbered = sorted((int(name[0][len(min(stems)) :]), name) for name in names)
        for (before, _), (number, _) in pairwise(numbered):
            if number > before + 1 and "hop" in table.columns:
                message = f"The hop numbers skip from {before} to {number}. A hop without a row is left out."
                table.notes.add("skipped hop", message, doubtful=True)
        return [name for _, name in numbered]
    if len(names) > 1:
        shown = first_few([name[0] for name in names])
        table.notes.add("order", f"The hops are taken in the order in which they first appear: {shown}.")
    return names
