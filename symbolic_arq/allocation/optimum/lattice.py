"""The choices left open by the pair bound, each with a lower bound on all that can follow it.

An edge of layer j is a number of attempts still to spend and a choice of q_j. The cumulative drop
obeys D_j = c_j + a_j D_{j−1} + b_j D_{j−2} with no negative term; docs/optimisation.md derives it.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

import numpy as np
from flint import arb

from ...model.clock import Stopped
from ..problem import Prefix, Search
from .minimax import Array, PairBound, attempts_before, attempts_from

UNIT_ROUNDOFF = 2.0**-53
UNDERFLOW = 1e-290  # more than all that floats can lose below their normal range
_EDGES = 20_000_000
_PAIRS_AT_ONCE = 2**16
_NO_EXPONENT = -(2**60)


def _split(value: arb) -> tuple[float, int]:
    """The nearest float mantissa, and a binary exponent of any size."""
    mantissa, exponent = map(int, value.mid().man_exp())
    bits = mantissa.bit_length()
    return mantissa / (1 << bits), max(exponent + bits, _NO_EXPONENT) if mantissa else _NO_EXPONENT


def _nearest(value: arb) -> float:
    mantissa, exponent = _split(value)
    return math.ldexp(mantissa, max(exponent, -2000))


class Objective:
    """What the search minimises, in floats that keep their relative accuracy.

    That is the PDP in units of 2^`scale`, near the incumbent's; or, where most packets are lost,
    minus the chance of delivery, which obeys the same recurrence with c = 0.
    """

    def __init__(self, search: Search, incumbent: Prefix) -> None:
        self.hops = search.problem.hops
        self.counts_drops = not incumbent.dropped > 0.5
        self.scale = _split(incumbent.dropped)[1]
        self.start = 0.0 if self.counts_drops else -1.0

    def of(self, allocation: Prefix) -> float:
        if self.counts_drops:
            return _nearest(allocation.dropped * arb(2) ** -self.scale)
        return -_nearest(allocation.state[0])

    def alive(self, values: Array) -> Array:
        return 1 - values * math.ldexp(1, max(self.scale, -2000)) if self.counts_drops else -values

    def loosened(self, value: float) -> float:
        """Above this, a computed bound proves that its allocations are worse than `value`."""
        return value + abs(value) * 64 * (self.hops + 1) * UNIT_ROUNDOFF + UNDERFLOW

    def as_pdp(self, value: float) -> arb:
        return arb(value) * arb(2) ** self.scale if self.counts_drops else 1 + arb(value)


class Rates:
    """A hop's transition chances by q. Only the q that some edge uses are computed."""

    def __init__(self, size: int) -> None:
        self.fails, self.passes, self.covers, self.bares, self.own_share = np.zeros((5, size))
        self.fail_mantissa, self.bare_mantissa = np.zeros((2, size))
        self.fail_exponent, self.bare_exponent = np.zeros((2, size), dtype=np.int64)

    def store(self, q: int, fails: arb, passes: arb, leaves_bare: arb, covers: arb) -> None:
        bares = fails + leaves_bare
        self.fails[q], self.passes[q], self.covers[q], self.bares[q] = map(
            _nearest, (fails, passes, covers, bares)
        )
        self.own_share[q] = 0 if bares.is_zero() else _nearest(leaves_bare / bares)
        self.fail_mantissa[q], self.fail_exponent[q] = _split(fails)
        self.bare_mantissa[q], self.bare_exponent[q] = _split(bares)


@dataclass
class Layer:
    """Edges sorted by `left`. The bounds are for one packet that arrives covered, or bare.

    When drops are counted, they leave out the drop at this hop itself.
    """

    left: Array
    q: Array
    rates: Rates
    if_covered: Array = field(default_factory=lambda: np.zeros(0))
    if_bare: Array = field(default_factory=lambda: np.zeros(0))

    def keep(self, chosen: Array) -> None:
        self.left, self.q = self.left[chosen], self.q[chosen]
        self.if_covered, self.if_bare = self.if_covered[chosen], self.if_bare[chosen]

    def successors(self, left: Array) -> Iterator[tuple[Array, Array, Array]]:
        """In batches: which entries of `left` have edges here, how many each, and those edges."""
        first = np.searchsorted(self.left, left)
        counts = np.searchsorted(self.left, left, side="right") - first
        owners = np.flatnonzero(counts)
        ends = np.cumsum(counts[owners])
        for batch in np.split(owners, np.flatnonzero(np.diff(ends // _PAIRS_AT_ONCE)) + 1):
            if len(batch):
                yield batch, counts[batch], ranges(first[batch], counts[batch])


def ranges(starts: Array, counts: Array) -> Array:
    """The concatenation of range(start, start + count) for each pair."""
    offsets = np.cumsum(counts) - counts
    return np.repeat(starts - offsets, counts) + np.arange(counts.sum())


class Lattice:
    """A hop at a cap below the budget stands for every q from the cap up, and is taken to be perfect.

    So the lattice's optimum bounds the true one from below, and equals it if it touches no cap.
    """

    def __init__(self, search: Search, pairs: PairBound, caps: Sequence[int], incumbent: Prefix) -> None:
        self.search, self.caps = search, caps
        self.objective = Objective(search, incumbent)
        self.limit = self.objective.loosened(self.objective.of(incumbent))
        # An attempt never hurts, so the optimum spends all that the caps allow.
        self.budget = min(search.problem.budget, sum(caps))
        source = Rates(1)
        source.store(0, arb(1), arb(0), arb(0), arb(0))
        self.layers = [Layer(np.array([self.budget]), np.array([0]), source)]
        self.layers += self._edges(pairs.needs(float(incumbent.dropped.log()), caps))
        last = self.layers[-1]
        last.if_covered = np.full(len(last.q), self.objective.start)
        last.if_bare = self.objective.start * last.rates.passes[last.q]
        for layer, following in zip(self.layers[-2::-1], self.layers[::-1], strict=False):
            self._bound(layer, following)

    def is_capped(self, q: Sequence[int]) -> bool:
        return any(own == cap < self.search.problem.budget for own, cap in zip(q, self.caps, strict=True))

    def _edges(self, needs: list[Array]) -> Iterator[Layer]:
        caps, edges = self.caps, 0
        after, before = (count(needs, caps[-1] + 1) for count in (attempts_from, attempts_before))
        for hop, earlier_caps in enumerate(accumulate(caps[:-1], initial=0)):
            q = np.arange(caps[hop] + 1)
            least = np.maximum(after[hop], self.budget - earlier_caps)
            most = np.minimum(self.budget - before[hop], q + sum(caps[hop + 1 :]))
            counts = np.maximum(most - least + 1, 0)
            edges += int(counts.sum())
            if edges > _EDGES:
                raise Stopped("memory limit")
            left = ranges(least, counts).astype(np.int32)
            order = np.argsort(left, kind="stable")
            yield Layer(
                left[order], np.repeat(q, counts)[order].astype(np.int32), self._rates(hop, q[counts > 0])
            )

    def _rates(self, hop: int, choices: Array) -> Rates:
        rates, zero, one = Rates(self.caps[hop] + 1), arb(0), arb(1)
        for q in map(int, choices):
            self.search.clock.check()
            if q == self.caps[hop] < self.search.problem.budget:
                rates.store(q, zero, one, zero, one)
            else:
                (passes, leaves_bare, covers), fails = self.search.walker.step(hop, q)([one, one, zero])
                rates.store(q, fails, passes, leaves_bare, covers)
        return rates

    def pair_drop(self, rates: Rates, q: Array, counts: Array, following: Layer, edges: Array) -> Array:
        """c for each q, repeated `counts` times, against the following layer's `edges`."""
        if not self.objective.counts_drops:
            return np.zeros(len(edges))
        after = following.q[edges]
        exponent = np.repeat(rates.bare_exponent[q] - self.objective.scale, counts)
        exponent += following.rates.fail_exponent[after]
        mantissa = np.repeat(rates.bare_mantissa[q], counts) * following.rates.fail_mantissa[after]
        # Anything cut off from above is still far beyond the limit.
        return np.ldexp(mantissa, np.clip(exponent, -1000, 100).astype(np.int32))

    def _bound(self, layer: Layer, following: Layer) -> None:
        """The two kinds of packet share this hop's q, and each chooses its own best next edge."""
        rates = layer.rates
        layer.if_covered, layer.if_bare = np.full((2, len(layer.q)), np.inf)
        for batch, counts, edges in following.successors(layer.left - layer.q):
            self.search.clock.check()
            q, starts = layer.q[batch], np.cumsum(counts) - counts
            drop = self.pair_drop(rates, q, counts, following, edges)
            covered = np.repeat(rates.covers[q], counts) * following.if_covered[edges]
            covered[drop > self.limit if self.objective.counts_drops else []] = np.inf
            bare = drop + np.repeat(rates.bares[q], counts) * following.if_bare[edges]
            layer.if_covered[batch] = np.minimum.reduceat(covered + bare, starts)
            layer.if_bare[batch] = np.minimum.reduceat(
                covered + np.repeat(rates.own_share[q], counts) * bare, starts
            )
        layer.keep(layer.if_covered <= self.limit)
