"""The runs of losses in a log of packets, and the failure laws that are estimated from them."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from math import gcd, isqrt
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Packets: TypeAlias = "NDArray[np.bool_]"
_CHUNK = 2**20


class Estimate(NamedTuple):
    """A law with f(n) = `head[n]` / `head[0]` as far as the head goes.

    Each further attempt multiplies what is above `floor` by `ratio`.
    """

    head: list[int]
    floor: int
    ratio: Fraction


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

    def _moments(self) -> Iterator[tuple[int, int]]:
        """Σ e and Σ e² over the runs, for n = 1 to longest + 1.

        A run of length L holds e = max(0, L − n + 1) offsets from which n attempts in a row are lost.
        """
        ending = dict(self.counts)
        runs, offsets, squares = (sum(c * length**power for length, c in self.counts) for power in range(3))
        for n in range(1, self.longest + 2):
            yield offsets, squares
            runs, offsets, squares = runs - ending.get(n, 0), offsets - runs, squares - 2 * offsets + runs

    def measured(self, attempts: int) -> Estimate:
        """The log's own law, up to f(attempts)."""
        head = [self.endless + offsets for offsets, _ in islice(self._moments(), attempts)]
        return Estimate([self.sent, *head], self.endless, Fraction(0))

    def cautious(self, attempts: int) -> Estimate:
        """The measured law with one unseen run and one standard error added, up to f(attempts).

        The unseen run is longer than the longest seen by a geometric amount. Where runs arrive as a
        Poisson process, the variance of Σ e is estimated by Σ e². docs/traces.md has the evidence.
        """
        excess = max((self.longest + 1) // 2, 2)
        counts, total = [], 0
        for n, (offsets, squares) in enumerate(islice(self._moments(), max(attempts, 1)), 1):
            unseen = self.longest + excess - n + 1
            added = unseen + isqrt(squares + unseen**2 - 1) + 1
            total = total or self.sent - self.endless + added
            counts.append(offsets + added)
        floor = self.endless * total
        head = [floor + (self.sent - self.endless) * count for count in [total, *counts[:attempts]]]
        return Estimate(head, floor, 1 - Fraction(1, excess))


def _rings(packets: Packets, spacing: int) -> Iterator[Packets]:
    """Steps of `spacing` round the log split it into rings, each of which closes on itself."""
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
