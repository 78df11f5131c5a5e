"""Monte Carlo runs of the protocol itself. No formula of the analysis is used."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .. import limits
from ..model.chain import AllocationLike, Chain, to_chain
from ..model.channels.base import Channel
from ..model.links import Link, LinksLike, require_independent
from ..model.progress import Progress, silent
from ..model.schemes import SEMI, SchemeLike
from ..model.wording import percent
from ..numerics import binomial
from ..numerics.numbers import NumberLike, to_count, to_seed
from ..numerics.real import Real
from ..numerics.rounding import rounded

_BATCH = 2**16
FEW_DROPS = 10


@dataclass(frozen=True)
class Simulation:
    """The share of packets dropped, with its exact (Clopper–Pearson) confidence interval."""

    estimate: Real
    lower: Real
    upper: Real
    dropped: int
    packets: int
    dropped_per_hop: tuple[int, ...]
    confidence: Fraction
    seed: int
    note: str | None


def to_packets(packets: NumberLike) -> int:
    return to_count(packets, "The number of packets", 1, limits.PACKETS)


def _failures(link: Link, rng: np.random.Generator) -> Callable[[int], Any]:
    """A function that makes `count` attempts over the link and marks those that fail."""
    if not isinstance(link, Channel):
        chance = float(link)
        return lambda count: rng.random(count) < chance
    # R > log2(1 + |h|² α), solved for |h|².
    needed = math.expm1(float(link.rate) * math.log(2)) / 10 ** (float(link.snr_db) / 10)
    return lambda count: link._draw_gains(rng, count) < needed


def _send(chain: Chain, attempts: list[Callable[[int], Any]], packets: int) -> list[int]:
    """Send a batch down the chain, and count the drops at each hop."""
    borrowed, drops = np.zeros(packets, dtype=np.int64), []
    for hop, (own, attempt) in enumerate(zip(chain.q, attempts, strict=True), 1):
        allowed = own + borrowed
        delivered = allowed > 0
        used = np.ones(len(borrowed), dtype=np.int64)
        trying = np.flatnonzero(delivered)
        while len(trying):
            trying = trying[attempt(len(trying))]
            exhausted = used[trying] == allowed[trying]
            delivered[trying[exhausted]] = False
            trying = trying[~exhausted]
            used[trying] += 1
        borrowed = borrowed[delivered]
        if hop < len(chain.q):
            borrowed = chain.scheme.spare(hop, own, borrowed, used[delivered])
        drops.append(len(delivered) - len(borrowed))
    return drops


def simulate(
    links: LinksLike,
    q: AllocationLike,
    *,
    scheme: SchemeLike = SEMI,
    packets: int = 1_000_000,
    seed: int = 0,
    confidence: NumberLike = 0.95,
    progress: Progress | None = None,
) -> Simulation:
    """Send packets attempt by attempt, drawing a fading coefficient for each attempt over a channel.

    >>> run = simulate([0.1, 0.2, 0.05], q=[3, 2, 2], packets=100_000)
    >>> run.lower < 0.0041131 < run.upper
    True
    """
    chain, packets, seed = to_chain(links, q, scheme), to_packets(packets), to_seed(seed)
    require_independent(chain.links, "The simulation")
    level = binomial.to_confidence(confidence)
    rng, progress = np.random.default_rng(seed), progress or silent
    attempts = [_failures(link, rng) for link in chain.links]
    drops = np.zeros(len(chain.q), dtype=np.int64)
    for sent in range(0, packets, _BATCH):
        drops += _send(chain, attempts, min(_BATCH, packets - sent))
        progress(min(sent + _BATCH, packets), packets)
    dropped, risk = int(drops.sum()), (1 - level) / 2
    upper = rounded(binomial.upper_bound(dropped, packets, risk), binomial.DIGITS)
    note = None
    if dropped < FEW_DROPS:
        note = (
            f"{dropped} of {packets:,} packets were dropped, too few to estimate so small a PDP; "
            f"it is below {upper} at {percent(level)} confidence. Send more packets, or use pdp"
        )
    return Simulation(
        estimate=rounded(Fraction(dropped, packets), 12),
        lower=rounded(binomial.lower_bound(dropped, packets, risk), binomial.DIGITS),
        upper=upper,
        dropped=dropped,
        packets=packets,
        dropped_per_hop=tuple(map(int, drops)),
        confidence=level,
        seed=seed,
        note=note,
    )
