"""Whether a column that a log's reading leaves out could overturn it, as a device's id would.

Such a column parts one link's rows into several counters. It shows in the steps from one sequence number to
the next: they are small and upwards among the rows that share a value, and are repeats or jumps where the
value changes. A signal strength or a channel changes at ordinary steps too, and so does not show.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, quoted
from ...model.wording import first_few
from ..cells import is_blank, trimmed
from ..columns import choice, squashed
from ..table import Table
from .batches import Batch, distinct
from .counters import Numbers, Times, modulus_of

Codes = NDArray[np.uint16]
Places = NDArray[np.intp]

_MOST_COLUMNS = 64
_MOST_VALUES = 4096
# A column that has changed this often within links, and has shown nothing, is looked at no more.
_ENOUGH_CHANGES = 1000
# The largest step of a counter that is heard well, that is no jump, and that is still one counter's.
_CLOSE, _NEAR, _FAR = 4, 16, 64
_MEASUREMENT = re.compile(r"-\d[\d.,]*|\d*[.,]\d*[1-9]\d*")
# Headings under which one packet has several rows, and those under which a counter begins anew.
_COPIES = re.compile(r"gateway|^gw|receiv|^rx|antenna|channel|freq|retr|retx|attempt|dup|type|event|info")
_RUNS = re.compile(r"run|session|boot|trial|round|experiment|transaction|date|day|power|rate|^sf")


class _Steps(NamedTuple):
    """Counts over the places where a column's value changes, within a link."""

    changes: int
    repeats: int
    jumps: int
    are_copies: bool  # whether rows with one number come at about one time


def _steps(numbers: Numbers, modulus: int | None) -> Numbers:
    return np.diff(numbers) % modulus if modulus else np.diff(numbers)


def _count_steps(links: Numbers, parts: Numbers, numbers: Numbers, times: Times | None) -> _Steps:
    """`parts` numbers the pairs of a link and a value. No odd step counts unless each part is a counter."""
    by_part = np.lexsort((numbers, parts))
    in_part = np.diff(parts[by_part]) == 0
    if np.count_nonzero(np.diff(numbers[by_part])[in_part] == 0) * 10 <= len(numbers):
        order, modulus = np.lexsort((numbers, links)), None
    else:  # the numbers wrap or restart, so only the order of the rows can sort them
        is_reversed = np.median(np.diff(numbers[np.argsort(parts, kind="stable")])) < 0
        order = np.arange(len(numbers))[:: -1 if is_reversed else 1]
        by_part, modulus = order[np.argsort(parts[order], kind="stable")], modulus_of(int(numbers.max()))
    within, steps = _steps(numbers[by_part], modulus)[in_part], _steps(numbers[order], modulus)
    at_change = (np.diff(links[order]) == 0) & (np.diff(parts[order]) != 0)
    across = steps[at_change]
    if len(within) * 2 < len(numbers) or not len(across) or np.mean((within >= 0) & (within <= _FAR)) < 0.8:
        return _Steps(len(across), 0, 0, False)
    is_repeat, is_jump = across == 0, (across < 0) | (across > _NEAR)
    is_dense = np.mean(within <= _CLOSE) >= 0.5
    repeats = is_dense and is_repeat.mean() > 10 * np.mean(within == 0)
    jumps = is_jump.mean() > max(0.2, 3 * np.mean((within < 0) | (within > _NEAR)))
    are_copies = False
    if repeats and times is not None and (onward := (steps > 0) & (np.diff(links[order]) == 0)).any():
        pauses = abs(np.diff(times[order]))
        are_copies = bool(4 * np.median(pauses[at_change][is_repeat]) <= np.median(pauses[onward]))
    return _Steps(len(across), int(is_repeat.sum() * repeats), int(is_jump.sum() * jumps), are_copies)


def _alternate(links: Numbers, parts: Numbers, times: Times | None) -> bool:
    """Whether the parts ran side by side, and not one after the other."""
    changes = (np.diff(links) == 0) & (np.diff(parts) != 0)
    if np.count_nonzero(changes) > len(np.unique(parts)) - len(np.unique(links)):
        return True
    return times is not None and bool((np.diff(times)[changes] < 0).any() and np.median(np.diff(times)) > 0)


def _loss_shares(links: Numbers, parts: Numbers, arrived: NDArray[np.bool_]) -> tuple[float, float] | None:
    """The least and the most that a part loses, if the parts of a link differ far beyond chance."""
    _, first, part = np.unique(parts, return_index=True, return_inverse=True)
    sent, lost, link = np.bincount(part), np.bincount(part, ~arrived), links[first]
    mean = (np.bincount(link, lost) / np.maximum(np.bincount(link, sent), 1))[link]
    is_odd = (lost - sent * mean) ** 2 > 16 * sent * mean * (1 - mean)
    # A column under which packets are all lost only tells the outcome again, as a blank signal strength does.
    shares = (lost / sent)[np.isin(link, link[is_odd & (sent >= 20)]) & (sent >= 20) & (lost < sent)]
    return (shares.min(), shares.max()) if len(shares) and shares.max() > 2 * shares.min() + 0.05 else None


class UnusedColumns:
    """Watches the columns that are not `used`, while a log is read.

    `is_named` says that other columns name its links. Where the rows cannot be one link's it refuses,
    and where they may not be it leaves a doubtful note.
    """

    def __init__(self, table: Table, used: Collection[int], *, is_named: bool, is_network: bool) -> None:
        self._table, self._is_named, self._is_network = table, is_named, is_network
        device = table.columns.get("link")
        self._device = device.place if device and device.place not in used else None
        places = [
            place
            for place, heading in enumerate(table.headings)
            if place not in used and trimmed(heading)
            if not any(_MEASUREMENT.fullmatch(trimmed(cells[place])[:40]) for cells in table.sample)
        ]
        is_one_link = "link" in table.layout.barred - table.layout.chosen.keys()
        watched = [] if is_one_link else [*places[:_MOST_COLUMNS], self._device]
        self._values: dict[int, dict[bytes, int]] = {place: {} for place in watched if place is not None}
        self._rows = 0
        self._refusal: str | None = None
        self.devices: dict[str, None] = {}  # the first values under a device's heading

    def codes(self, batch: Batch) -> dict[int, Codes]:
        """A number for each cell, in the columns that still have few enough values to name links."""
        self._rows += len(batch.rows)
        found = {}
        for place, values in list(self._values.items()):
            if (column := batch.other(place)) is not None:
                cells, which = distinct(column)
                if place == self._device and len(self.devices) < 10:
                    names = (trimmed(cell.decode()) for cell in cells[:_MOST_VALUES].tolist())
                    self.devices.update(dict.fromkeys(name for name in names if not is_blank(name)))
                if max(len(values), len(cells)) <= min(_MOST_VALUES, max(self._rows // 2, 100)):
                    numbers = [values.setdefault(cell.strip(), len(values)) for cell in cells.tolist()]
                    found[place] = np.array(numbers, np.uint16)[which]
                    continue
            del self._values[place]
        return found

    def examine(
        self,
        links: Numbers,
        codes: dict[int, Codes],
        numbers: Numbers | None,
        arrived: NDArray[np.bool_] | None,
        times: Times | None,
    ) -> None:
        """Take some rows, link by link and each link's in the order of the file."""
        for place, values in codes.items():
            parts = links * 2**16 + values
            changes = np.count_nonzero((np.diff(links) == 0) & (np.diff(parts) != 0))
            if not changes:
                continue
            if numbers is not None:
                steps = _count_steps(links, parts, numbers, times)
                self._judge(place, steps, _alternate(links, parts, times), values)
            elif arrived is not None and (shares := _loss_shares(links, parts, arrived)):
                self._doubt(place, f"groups that lose from {shares[0]:.0%} to {shares[1]:.0%}")
            if changes >= _ENOUGH_CHANGES and place != self._device:
                del self._values[place]

    def varied(self) -> list[int]:
        return [place for place, values in self._values.items() if len(values) > 1]

    def _judge(self, place: int, steps: _Steps, alternate: bool, codes: Codes) -> None:
        heading = squashed(self._table.headings[place][:100])
        repeat = steps.repeats >= max(5, 0.15 * steps.changes) and not _COPIES.search(heading)
        if alternate:
            is_sure = steps.jumps > 0 or (repeat and not steps.are_copies)
        else:  # one link's counter may also begin anew, or fall silent for long, just as the value changes
            is_sure = repeat and not (self._is_named or _RUNS.search(heading))
        if is_sure and not self._refusal:
            names = list(self._values[place])
            shown = [names[code].decode() for code in np.unique(codes)[:9]]
            self._refusal = (
                f"{self._table.label}: the column {quoted(self._table.headings[place])} parts the rows into "
                f"several counters ({first_few(shown)}). Which is meant? {self._cure(place, shown[0])}"
            )
        elif steps.jumps or steps.repeats:
            self._doubt(place, "what could be several counters")

    def _cure(self, place: int, value: str) -> str:
        heading = trimmed(self._table.headings[place])
        parted = f"{choice('link', heading)} --link {quoted(value)}" if value else choice("link", heading)
        if self._is_network:
            parted = f"{choice('src', heading)} if it names the senders, or keep the rows of one value"
        return f"Give {parted}. To read them as one link, give {choice('link', 'none')}."

    def _doubt(self, place: int, effect: str) -> None:
        self._table.origin.note(
            f"parted by {place}",
            f"The rows were read together, but the column {quoted(self._table.headings[place])} parts "
            f"them into {effect}. Are these several links? {self._cure(place, '')}",
            doubtful=True,
        )

    def require_one_counter(self) -> None:
        if self._refusal:
            raise InputError(self._refusal)
