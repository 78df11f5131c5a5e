"""A time limit that long computations look at between their steps."""

import math
import time

from ..numerics.numbers import NumberLike, to_seconds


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
