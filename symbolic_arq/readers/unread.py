"""The columns that were left out, and whether one of them could have changed the answer."""

import difflib
from collections.abc import Callable, Collection, Iterable

from ..errors import quoted
from ..model.wording import first_few
from .cells import is_blank, trimmed
from .columns import SYMBOL, squashed
from .table import Table

# What pandas calls the index that it writes.
_INDEX = {"index", "unnamed0"}
_HARMLESS = {"hop", "link", "id", "no", "nr", "number", "row", "hopno", "hopid", "ber"}


def _resembles(heading: str, names: Collection[str]) -> bool:
    word = squashed(heading[:100])
    within = any(len(name) > 3 and name in word for name in names)
    return within or bool(difflib.get_close_matches(word, names, n=1, cutoff=0.75))


def note_columns(
    table: Table,
    keys: Collection[str] = (),
    words: Iterable[str] = (),
    suspect: Callable[[str], bool] | None = None,
    *,
    used_only: bool = False,
) -> None:
    """Say how symbols were read, and which columns were not.

    An unread column is doubtful if its heading resembles one of `words` or a name of one of `keys`,
    or if all its values are `suspect`. A firm column counts as read, unless `used_only`.
    """
    read = {
        key: column
        for key, column in table.columns.items()
        if key in table.used or (column.is_firm and not used_only)
    }
    if symbols := [f"{quoted(c.heading)} as {key}" for key, c in read.items() if c.looseness == SYMBOL]:
        table.notes.add("symbols", f"Columns read by the paper's symbols: {', '.join(symbols)}.")
    places, names = {c.place for c in read.values()} | table.dismissed, [*table.layout.names_of(keys), *words]
    unread = {
        place: heading
        for place, heading in enumerate(map(trimmed, table.headings))
        if heading and place not in places and squashed(heading[:100]) not in _INDEX
    }

    def matters(place: int) -> bool:
        values = [cells[place] for cells in table.sample if place < len(cells) and not is_blank(cells[place])]
        if not values or squashed(unread[place]) in _HARMLESS:
            return False
        return _resembles(unread[place], names) or bool(suspect and all(map(suspect, values)))

    if unread:
        message = f"Columns not used: {first_few(list(unread.values()))}."
        table.notes.add("columns", message, doubtful=any(map(matters, unread)))
