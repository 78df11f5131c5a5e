"""What long computations do between their steps: look at their time limit, and report progress."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ..numerics.numbers import NumberLike, to_seconds

# Called with the work done and the work in all.
Progress = Callable[[int, int], None]


def silent(done: int, total: int) -> None:
    """The default: report nothing."""


_WATCHER: ContextVar[Progress] = ContextVar("watcher", default=silent)


@contextmanager
def watching_links(progress: Progress) -> Iterator[None]:
    """Within this, a link whose law is slow to compute calls `progress` often, which may raise."""
    token = _WATCHER.set(progress)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report_link(done: int, total: int) -> None:
    """Tell whoever is watching how many values of a law are done, and how many are wanted."""
    _WATCHER.get()(done, total)


class Stopped(Exception):
    """A search ends early. The message says why. It never reaches users."""


class Clock:
    def __init__(self, seconds: NumberLike | None = None) -> None:
        self._end = time.monotonic() + (math.inf if seconds is None else to_seconds(seconds))

    def check(self) -> None:
        if time.monotonic() >= self._end:
            raise Stopped("time limit")

    def extended(self, seconds: float) -> "Clock":
        """A clock that runs out this much later."""
        later = Clock()
        later._end = self._end + seconds
        return later
