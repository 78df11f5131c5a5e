"""The order in which one link's rows were logged, where the file has another."""

from collections import Counter

import numpy as np
from numpy.typing import NDArray

from .counters import BLOCK, Numbers, descents, is_jitter
from .rows import LinkRows

Times = NDArray[np.float64]


def _break_ties(order: NDArray[np.intp], times: Times, numbers: Numbers) -> None:
    """Rows of one time follow their numbers, upwards from the row before them, since a counter may wrap."""
    start = previous = 0
    while start < len(order):
        stop = int(np.searchsorted(times, times[min(start + BLOCK // 4, len(order)) - 1], "right"))
        rows, is_first = order[start:stop], np.append(True, times[start + 1 : stop] > times[start : stop - 1])
        if not is_first.all():
            values, groups = numbers[rows], np.cumsum(is_first) - 1
            before = np.append(previous, values[:-1])[is_first][groups]
            rows[:] = rows[np.lexsort((values, 2 * groups + (values < before)))]
        start, previous = stop, int(numbers[rows[-1]])


def _time_order(times: Times, numbers: Numbers | None) -> NDArray[np.intp] | None:
    """The order of the rows by time, or None if the file's own order is as good. It may sort `times`."""
    back = np.flatnonzero(times[1:] < times[:-1])[:BLOCK].copy()
    if not len(back) or (
        numbers is not None and is_jitter(numbers[back].astype(np.int64) - numbers[back + 1])
    ):
        return None
    falls = descents(times)
    if numbers is not None and falls * 4 > len(times):  # shuffled, so ties say nothing
        order = np.argsort(times)
        times.sort()
        _break_ties(order, times, numbers)
        return order
    order = np.argsort(times, kind="stable")
    # Sorting would shuffle together the rows from before and after a restart of the clock.
    return order if np.count_nonzero(np.diff(order[:BLOCK]) != 1) <= 3 * falls else None


def in_logged_order(link: LinkRows, events: Counter[str]) -> tuple[Numbers | None, NDArray[np.int8] | None]:
    """The sequence numbers and the flags."""
    numbers, flags = link.take("seq"), link.take("flag")
    order: NDArray[np.intp] | slice | None
    order = _time_order(link.take("time"), numbers) if "time" in link.columns else None
    if order is not None:
        events["timed"] += 1
    elif numbers is not None and descents(numbers) > max(1, 3 * descents(numbers[::-1])):
        events["reversed"] += 1
        order = slice(None, None, -1)
    else:
        order = slice(None)
    numbers, flags = (None if column is None else column[order] for column in (numbers, flags))
    del order  # which is as large as the wide numbers
    return None if numbers is None else numbers.astype(np.int64, copy=False), flags
