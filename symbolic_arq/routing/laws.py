"""A link's failure law as the search sees it: in floats, and only as far as it is needed."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..allocation.problem import BITS
from ..model.links import Link, failure, is_independent, link_balls, link_floor, log_table
from ..numerics.balls import log_of, precision
from ..numerics.wide import Floats

Indices: TypeAlias = NDArray[np.int64]

_MARGIN = 1e-9
# Stands for the logarithm of a certain failure, so that one can divide by it.
_ALMOST_ZERO = -1e-200
_FIRST_TABLE = 16


def loosened(log_value: float) -> float:
    """A logarithm in floats, raised by more than its rounding could have lowered it."""
    return log_value + _MARGIN * (1 + abs(log_value))


class LogLaw:
    """`log_fail` and `log_succeed` are of the first attempt. A lower `rank` means a lower f(1)."""

    def __init__(self, link: Link, rank: int, log_fail: float, log_succeed: float) -> None:
        self.link, self.rank, self.independent = link, rank, is_independent(link)
        self.log_fail, self.log_succeed = min(log_fail, _ALMOST_ZERO), min(log_succeed, 0.0)
        self._table: tuple[Floats, Floats] | None = None

    @cached_property
    def log_floor(self) -> float:
        with precision(BITS):
            return log_of(link_floor(self.link, BITS))

    @property
    def reach(self) -> int:
        """How far the law is tabulated already."""
        return 0 if self._table is None else len(self._table[0]) - 1

    def table(self, attempts: int) -> tuple[Floats, Floats]:
        """log f(n) and log(f(n − 1) − f(n)), for n = 0 to `attempts`."""
        if self._table is None or self.reach < attempts:
            self._table = log_table(self.link, attempts)
        return self._table[0][: attempts + 1], self._table[1][: attempts + 1]

    def rate(self, attempts: int) -> float:
        """The mean fall of log f in each of the first `attempts` attempts."""
        if self.independent:
            return self.log_fail
        return min(float(self.table(attempts)[0][-1]) / attempts, _ALMOST_ZERO)

    def needed(self, log_pdp: float, most: int) -> float:
        """The attempts that bring f down to a PDP, once rounded up. Past `most` it is only a guess."""
        if self.independent:
            return log_pdp / self.log_fail
        reach = _FIRST_TABLE
        while reach < most and self.table(reach)[0][-1] > log_pdp:
            reach *= 4
        enough = self.table(min(reach, most))[0] <= log_pdp
        return int(enough.argmax()) if enough.any() else max(log_pdp / self.rate(most), most + 1)

    def no_worse(self, other: "LogLaw", attempts: int) -> bool:
        """Whether f(n) is at most the other's at every n up to `attempts`. Balls settle close calls."""
        if self is other or self.rank > other.rank or (self.independent and other.independent):
            return self.rank <= other.rank
        ours, theirs = self.table(attempts)[0], other.table(attempts)[0]
        excess = (ours - theirs) / (1 - np.maximum(ours, theirs))
        if excess.max() > _MARGIN:
            return False
        with precision(BITS):
            close = np.flatnonzero(excess > -_MARGIN).tolist()
            return not any(failure(self.link, n, BITS) > failure(other.link, n, BITS) for n in close)


def log_laws(links: Sequence[Link]) -> list[LogLaw]:
    """The law of each link. Equal links share one."""
    distinct: dict[Link, int] = {}
    places = [distinct.setdefault(link, len(distinct)) for link in links]
    with precision(BITS):
        balls = [link_balls(link, BITS) for link in distinct]
        keys = [(fail.mid(), -succeed.mid()) for fail, succeed in balls]
        ranks, rank, last = [0] * len(keys), 0, None
        for place in sorted(range(len(keys)), key=keys.__getitem__):
            ranks[place] = rank = rank + (keys[place] != last)
            last = keys[place]
        laws = [LogLaw(link, ranks[place], *map(log_of, balls[place])) for link, place in distinct.items()]
    return [laws[place] for place in places]


def scaled(log_values: Floats, log_unit: float = 0.0) -> Floats:
    """Plain floats, in a unit. Extreme values are lowered, so that no product of two leaves the floats."""
    reach = -math.log(1e-150)
    shifted = log_values - log_unit
    return np.exp(np.clip(shifted, -reach, reach)) * (shifted > -reach)
