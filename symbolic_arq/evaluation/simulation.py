"""Monte Carlo runs of the protocol itself. No formula of the analysis is used."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .. import limits
from ..model.chain import AllocationLike, Chain, to_chain
from ..model.links import LinksLike, link_notes, link_sampler
from ..model.progress import Progress, silent
from ..model.schemes import SEMI, SchemeLike
from ..model.wording import join_notes, percent
from ..numerics import binomial
from ..numerics.numbers import NumberLike, to_count, to_seed
from ..numerics.real import Real
from ..numerics.rounding import rounded

_BATCH = 2**16
FEW_DROPS = 10


@dataclass(frozen=True)
class Simulation:
    """The share of packets dropped, with its exact (Clopper–Pearson) confidence interval.

    Attributes
    ----------
    estimate
        `dropped` / `packets`, an estimate of the PDP.
    lower, upper
        The ends of the interval, rounded outward.
    dropped, packets
        The packets that were lost, and those that were sent.
    dropped_per_hop
        Where they were lost.
    confidence, seed
        As they were given.
    note
        A warning if too few packets were dropped for the estimate to mean much, and the links' caveats.

    Examples
    --------
    >>> simulate([0, 1], q=[2, 2], packets=100).dropped_per_hop
    (0, 100)
    """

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


def _send(chain: Chain, rng: np.random.Generator, packets: int) -> list[int]:
    """Send a batch down the chain, and count the drops at each hop."""
    borrowed, drops = np.zeros(packets, dtype=np.int64), []
    for hop, (own, link) in enumerate(zip(chain.q, chain.links, strict=True), 1):
        allowed = own + borrowed
        delivered = allowed > 0
        used = np.ones(len(borrowed), dtype=np.int64)
        trying, fails, attempt = np.flatnonzero(delivered), link_sampler(link, rng, len(borrowed)), 1
        while len(trying):
            trying = trying[fails(trying, attempt)]
            exhausted = allowed[trying] == attempt
            delivered[trying[exhausted]] = False
            trying, attempt = trying[~exhausted], attempt + 1
            used[trying] = attempt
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
    packets: NumberLike = 1_000_000,
    seed: NumberLike = 0,
    confidence: NumberLike = 0.95,
    progress: Progress | None = None,
) -> Simulation:
    """Estimate the PDP by sending packets down the chain, attempt by attempt.

    Fading channels draw their gains, and bursty links their states, so the result checks their failure
    laws. A link that is given only by its law or its error rate is drawn from that.

    Parameters
    ----------
    links
        An outage probability or a link for each hop, or one for all.
    q
        The attempts that each hop owns.
    scheme
        A scheme's name, "counter:B", or a `SharingRule`.
    packets
        How many packets to send.
    seed
        The same seed gives the same result.
    confidence
        The level of the interval.
    progress
        Called with the packets sent so far and the number to send.

    Returns
    -------
    Simulation
        The estimate, its confidence interval, and the drops at each hop.

    Examples
    --------
    >>> run = simulate([0.1, 0.2, 0.05], q=[3, 2, 2], packets=100_000)
    >>> run.lower < 0.0041131 < run.upper
    True
    """
    chain, packets, seed = to_chain(links, q, scheme), to_packets(packets), to_seed(seed)
    level = binomial.to_confidence(confidence)
    rng, progress = np.random.default_rng(seed), progress or silent
    drops = np.zeros(len(chain.q), dtype=np.int64)
    for sent in range(0, packets, _BATCH):
        drops += _send(chain, rng, min(_BATCH, packets - sent))
        progress(min(sent + _BATCH, packets), packets)
    dropped, risk = int(drops.sum()), (1 - level) / 2
    upper = rounded(binomial.upper_bound(dropped, packets, risk), binomial.DIGITS, "up")
    note = None
    if dropped < FEW_DROPS:
        note = (
            f"{dropped} of {packets:,} packets were dropped, too few to estimate so small a PDP; "
            f"it is below {upper} at {percent(level)} confidence. Send more packets, or use pdp"
        )
    return Simulation(
        estimate=rounded(Fraction(dropped, packets), 12),
        lower=rounded(binomial.lower_bound(dropped, packets, risk), binomial.DIGITS, "down"),
        upper=upper,
        dropped=dropped,
        packets=packets,
        dropped_per_hop=tuple(map(int, drops)),
        confidence=level,
        seed=seed,
        note=join_notes(note, *link_notes(chain.links)),
    )
