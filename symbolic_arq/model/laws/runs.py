"""The runs of losses in a log of packets, and the failure laws that follow from them."""

from collections import Counter
from collections.abc import Iterator
from math import gcd
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from flint import fmpq

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Packets: TypeAlias = "NDArray[np.bool_]"
_CHUNK = 2**20


class Runs(NamedTuple):
    """`counts` pairs each length of a run of losses with how often it occurs, shortest first.

    From `endless` starting offsets, no attempt ever succeeds.
    """

    sent: int
    counts: tuple[tuple[int, int], ...]
    endless: int

    @property
    def longest(self) -> int:
        return self.counts[-1][0] if self.counts else 0

    def failing(self, attempts: int) -> list[int]:
        """For n = 1 to `attempts`, the number of offsets from which n attempts in a row are lost."""
        ending, runs = dict(self.counts), sum(count for _, count in self.counts)
        offsets, table = self.endless + sum(length * count for length, count in self.counts), []
        for n in range(1, attempts + 1):
            table.append(offsets)
            offsets, runs = offsets - runs, runs - ending.get(n, 0)
        return table

    def measured(self, attempts: int) -> list[fmpq]:
        return [fmpq(offsets, self.sent) for offsets in self.failing(attempts)]

    def cautious(self, attempts: int) -> list[fmpq]:
        mean = max(self.longest, 2)
        stays = fmpq(mean - 1, mean)
        unseen = [
            max(self.longest + 1 - n, 0) + mean * stays ** max(n - self.longest - 1, 0)
            for n in range(1, attempts + 1)
        ]
        total = self.sent + self.longest + mean
        return [(seen + more) / total for seen, more in zip(self.failing(attempts), unseen, strict=True)]


def _rings(packets: Packets, spacing: int) -> Iterator[Packets]:
    """Steps of `spacing` round the log split it into this many rings, each of which closes on itself."""
    import numpy as np

    rings = gcd(len(packets), spacing)
    for first in range(rings):
        laps = ((first - lap * len(packets)) % spacing for lap in range(spacing // rings))
        yield np.concatenate([packets[start::spacing] for start in laps])


def runs_of(packets: Packets, spacing: int) -> Runs:
    import numpy as np

    counts, endless = Counter[int](), 0
    for ring in _rings(packets, spacing):
        if not ring.any():
            endless += len(ring)
            continue
        previous = -1 - int(ring[::-1].argmax())  # the last arrival, one lap earlier
        for start in range(0, len(ring), _CHUNK):
            arrivals = np.concatenate(([previous], np.flatnonzero(ring[start : start + _CHUNK]) + start))
            gaps = np.diff(arrivals) - 1
            lengths, times = np.unique(gaps[gaps > 0], return_counts=True)
            counts.update(dict(zip(lengths.tolist(), times.tolist(), strict=True)))
            previous = int(arrivals[-1])
    return Runs(len(packets), tuple(sorted(counts.items())), endless)
