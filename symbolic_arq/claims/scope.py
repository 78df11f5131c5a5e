"""What a run ranges over: all chains up to a size, or the user's own links or q."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from .. import limits
from ..checker.allocations import DEFAULT_ATTEMPTS, DEFAULT_HOPS, allocations_of, range_text
from ..checker.results import listed
from ..errors import InputError, LimitError
from ..model.chain import Allocation, AllocationLike, to_allocation, to_chain
from ..model.chain_snr import require_snrs
from ..model.channels.base import to_snr
from ..model.links import Link, LinksLike, to_links
from ..model.parsing import to_range
from ..model.schemes import SEMI
from ..numerics.numbers import NumberLike, to_count, to_seed
from .protocol import coefficients

# What one allocation costs beside its polynomial, counted in coefficients.
_OVERHEAD = 10_000


@dataclass(frozen=True)
class Scope:
    links: tuple[Link, ...] | None = None
    q: Allocation | None = None
    hops: int = DEFAULT_HOPS
    max_attempts: int | None = None
    snr_db: tuple[Fraction, ...] | None = None
    seed: int = 0
    hops_are_default: bool = False

    @property
    def is_own(self) -> bool:
        return self.links is not None or self.q is not None

    @property
    def attempts(self) -> int:
        return self.max_attempts or DEFAULT_ATTEMPTS

    @property
    def largest(self) -> Allocation:
        return self.q or (self.attempts,) * self.hops

    @property
    def hop_counts(self) -> range:
        return range(self.hops if self.is_own else 1, self.hops + 1)

    def allocations(self) -> Iterator[Allocation]:
        """Every q in the range, the smallest first, so that the first witness is a small one."""
        if self.q is not None:
            yield self.q
            return
        for hops in self.hop_counts:
            yield from allocations_of(hops, self.attempts)

    def size(self) -> int:
        """The number of allocations. A range that would take too long is refused here."""
        if self.q is not None:
            number, typical = 1, self.q
        else:
            number = sum((self.attempts + 1) ** hops for hops in self.hop_counts)
            typical = ((self.attempts + 1) // 2,) * self.hops
        if self.links is None and coefficients(self.largest) > limits.CHECKER_COEFFICIENTS:
            cure = "Give links as well" if self.q else "Use fewer hops or attempts, or select other claims"
            raise LimitError(
                f"A proof for all P at q = {listed(self.largest)} needs {coefficients(self.largest):,} "
                f"coefficients, past the limit of {limits.CHECKER_COEFFICIENTS:,}. {cure}."
            )
        if number * (_OVERHEAD + (0 if self.links else coefficients(typical))) > limits.CLAIM_WORK:
            raise LimitError(
                f"{self.hops} hops with up to {self.attempts} attempts each make {number:,} allocations, "
                "past the limit on a claim's work. Use fewer hops or attempts, or select other claims."
            )
        return number

    def describe(self, region: str = "all P in [0, 1]", least: int = 0) -> str:
        where = region if self.links is None else "the given links"
        return f"{where}; {range_text(self.q, self.hop_counts, range(least, self.attempts + 1))}"


def to_scope(
    links: LinksLike | None,
    q: AllocationLike | None,
    max_hops: NumberLike | None,
    max_attempts: NumberLike | None,
    snr_db: NumberLike | Iterable[NumberLike] | None,
    seed: NumberLike,
) -> Scope:
    own_links = None if links is None else to_links(links)
    own_q = None if q is None else to_allocation(q)
    if own_links and own_q:
        chain = to_chain(own_links, own_q, SEMI)
        own_links, own_q = chain.links, chain.q
    if own_q and max_attempts is not None:
        raise InputError("q fixes the attempts, so max_attempts has no meaning. Give one or the other.")
    hops = len(own_q or own_links or ())
    if (own_q or hops > 1) and max_hops is not None:
        raise InputError("The chain fixes the hops, so max_hops has no meaning. Give one or the other.")
    if not own_q and hops <= 1:
        hops = DEFAULT_HOPS if max_hops is None else to_count(max_hops, "max_hops", 2, limits.CLAIM_HOPS)
        own_links = own_links and own_links * hops
    to_count(hops, "The number of hops of a chain to verify", 1, limits.ENUMERATED_HOPS)
    for hop, attempts in enumerate(own_q or (), 1):
        to_count(attempts, f"q_{hop} of a chain to verify", 0, limits.CLAIM_ATTEMPTS)
    most = None if max_attempts is None else to_count(max_attempts, "max_attempts", 1, limits.CLAIM_ATTEMPTS)
    snrs = None
    if snr_db is not None:
        snrs = tuple(map(to_snr, to_range(snr_db, "The SNR in dB")))
        if own_links:
            require_snrs(own_links, snrs)
    return Scope(own_links, own_q, hops, most, snrs, to_seed(seed), max_hops is None)
