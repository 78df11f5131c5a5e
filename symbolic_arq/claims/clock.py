"""A time limit that long computations look at between their steps."""

import math
import time


class OutOfTime(Exception):
    """Always caught inside the checker, where it becomes the verdict `undecided`."""


class Clock:
    def __init__(self, seconds: float | None = None) -> None:
        self._deadline = math.inf if seconds is None else time.monotonic() + seconds

    def check(self) -> None:
        if time.monotonic() >= self._deadline:
            raise OutOfTime
