"""Chains that share their links and q, walked in the cheapest arithmetic that is accurate for each.

Plain floats serve most chains. Those that underflow are walked again with a wide exponent. The few on
which rounding errors could add up to 1e-12 go the proven way, one at a time.
"""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import numpy as np
from flint import arb

from ...model.chain import Allocation, Chain, require_walkable
from ...model.channels.base import Channel
from ...model.float_weights import BITS, channel_weights, converted, fixed_weights, outage_weights
from ...model.links import Link, is_independent, to_link
from ...model.schemes.base import ClosedScheme, Scheme
from ...model.weights import Odds, Weights
from ...numerics.balls import precision
from ...numerics.semiring import total
from ...numerics.wide import Floats, Mask, Wide

# Above this, what underflowed on the way is too small to matter.
_SAFE = 1e-280
# Each failed attempt and each hop of a packet's history adds about 1e-16 to its weight's relative error.
_MOST_ROUNDINGS = 4000
# A channel's own error, of up to 1e-14 (1 − P), counts once for each attempt that fails on it.
_MOST_FADED = 64
# A batch holds about this many floats at a time. More chains than this would outgrow the cache.
_FLOATS, _CHAINS = 2**20, 2**14


class Batch:
    """`links` is None if each chain has its own outages. Otherwise each has its own SNRs, or there is one."""

    def __init__(self, links: tuple[Link, ...] | None, q: Allocation, scheme: Scheme, log10: bool) -> None:
        self.has_links, self.log10 = links is not None, log10
        self.chain = chain = Chain(links or (Fraction(0),) * len(q), q, scheme)
        require_walkable(chain)
        self.reach, self.fixed = scheme.reach(q), cache(fixed_weights)
        closed = chain.independent and isinstance(scheme, ClosedScheme)
        held = len(q) + (max(self.reach) if closed else sum(self.reach))
        self.size = min(max(_FLOATS // (4 * held), 8), _CHAINS)

    def __call__(self, values: Floats | None) -> Floats:
        """`values` has a column of outages or SNRs for each chain, and a row for each hop or one for all."""
        weights, count = self._weights(values), 1 if values is None else values.shape[1]
        floats = [converted(law, Wide.floats) for law in weights]
        drops, delivered = self.chain.scheme.walk(floats, self.chain.q, np.ones(()))
        dropped, delivered = (np.broadcast_to(value, count) for value in (total(drops), delivered))
        result = self._shown(dropped, delivered, np.log10(dropped) if self.log10 else dropped)
        tiny = (dropped < _SAFE) | (self.log10 & (delivered < _SAFE))
        if tiny.any():
            chosen = [converted(law, lambda value: value[tiny]) for law in weights]
            wide_drops, wide_delivered = self.chain.scheme.walk(chosen, self.chain.q, Wide(1.0))
            result[tiny] = self._shown_wide(total(wide_drops), wide_delivered)
        doubtful = np.isnan(dropped + delivered) | self._too_rounded(floats, dropped, values)
        for index in np.flatnonzero(doubtful):
            result[index] = self._proven(None if values is None else values[:, index])
        return result

    def _weights(self, values: Floats | None) -> list[Weights[Wide]]:
        def of_hop(link: Link, attempts: int, row: int) -> Weights[Wide]:
            if values is not None and not self.has_links:
                return outage_weights(values[row])
            if values is not None and isinstance(link, Channel):
                return channel_weights(link, attempts, values[row])
            return self.fixed(link, attempts)

        once, rows = cache(of_hop), 1 if values is None else len(values)
        hops = enumerate(zip(self.chain.links, self.reach, strict=True))
        return [once(link, 1 if is_independent(link) else most, hop % rows) for hop, (link, most) in hops]

    def _shown(self, dropped: Floats, delivered: Floats, shown: Floats) -> Floats:
        """Near 1 the delivered packets say more than the dropped ones, and keep the PDP from passing 1."""
        near_one = np.log1p(-delivered) / math.log(10) + 0.0 if self.log10 else 1 - delivered
        return np.where(dropped > 0.5, near_one, shown)

    def _shown_wide(self, dropped: Wide, delivered: Wide) -> Floats:
        shown = dropped.log10() if self.log10 else dropped.floats()
        return self._shown(dropped.floats(), delivered.floats(), shown)

    def _too_rounded(self, laws: list[Weights[Floats]], dropped: Floats, values: Floats | None) -> Mask:
        """Only a PDP inside the range of floats needs its last digits. A table's errors do not add up."""
        longest, doubtful = max(self.reach), np.zeros(dropped.shape, bool)
        pairs = [(law, most) for law, most in zip(laws, self.reach, strict=True) if isinstance(law, Odds)]
        if len(laws) + longest + sum(self.reach) > _MOST_ROUNDINGS:
            # A packet fails about 1/(1 − P) times at each hop that it passes.
            usual = sum(np.minimum(most, 1 / law.succeed) for law, most in pairs)
            doubtful |= len(laws) + longest + usual > _MOST_ROUNDINGS
        for law, most in pairs if self.has_links and values is not None and longest > _MOST_FADED else ():
            # A run of failures that is far less likely than the PDP does not matter to it.
            doubtful |= np.minimum(most, np.log(dropped) / np.log(law.fail)) * law.succeed > _MOST_FADED
        return doubtful & (dropped > 0)

    def _proven(self, values: Floats | None) -> Floats:
        chain = self.chain
        if values is not None:
            own = np.broadcast_to(values, len(chain.q)).tolist()
            chain = replace(chain, links=tuple(map(partial(_at, self.has_links), chain.links, own)))
        with precision(BITS):
            drops, delivered = chain.walk(BITS)
            return self._shown_wide(Wide.from_ball(sum(drops, arb(0))), Wide.from_ball(delivered))


def _at(is_snr: bool, link: Link, value: float) -> Link:
    if not is_snr:
        return to_link(value, "An outage")
    return link.at_snr(value) if isinstance(link, Channel) else link
