"""A chain: links, the attempts that each hop owns, and a scheme."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from .. import limits
from ..errors import InputError, LimitError
from ..numerics.numbers import to_count
from .links import Link, LinksLike, exact_outage, link_balls, to_links
from .parsing import to_list
from .schemes import to_scheme
from .schemes.base import Odds, Scheme

Allocation = tuple[int, ...]
# One count of attempts, or any sequence of them.
AllocationLike = Any


def to_allocation(values: AllocationLike, hops: int | None = None) -> Allocation:
    """Attempts for each hop. One value stands for every hop."""
    items = to_list(values, "q")
    q = tuple(to_count(item, f"q_{hop}", 0, limits.ATTEMPTS) for hop, item in enumerate(items, 1))
    if hops is None or len(q) == hops:
        return q
    if len(q) == 1:
        return q * hops
    raise InputError(
        f"There are {hops} hops but {len(q)} values of q. Give one for each hop, or one for all."
    )


def ball_odds(links: Sequence[Link], bits: int) -> list[Odds]:
    return [Odds(*link_balls(link, bits)) for link in links]


@dataclass(frozen=True)
class Chain:
    links: tuple[Link, ...]
    q: Allocation
    scheme: Scheme

    @cached_property
    def exact_outages(self) -> tuple[Fraction, ...]:
        """The outage probabilities, as far along the chain as they are rational."""
        outages = []
        for link in self.links:
            outage = exact_outage(link)
            if outage is None:
                break
            outages.append(outage)
        return tuple(outages)

    @property
    def is_rational(self) -> bool:
        return len(self.exact_outages) == len(self.links)

    def prefix(self, hops: int) -> "Chain":
        return Chain(self.links[:hops], self.q[:hops], self.scheme)

    def never_delivers(self) -> str | None:
        """Why no packet can arrive, or None if some can."""
        for hop, (link, most) in enumerate(
            zip(self.links, self.scheme.most_attempts(self.q), strict=False), 1
        ):
            if most == 0:
                return f"hop {hop} owns no attempts and can borrow none, so no packet is ever delivered"
            if exact_outage(link) == 1:
                return f"every attempt at hop {hop} fails, so no packet is ever delivered"
        return None


def to_chain(links: LinksLike, q: AllocationLike, scheme: str) -> Chain:
    """Check users' input. One link, like one value of q, stands for every hop."""
    checked = to_links(links)
    if len(checked) == 1:
        attempts = to_allocation(q)
        checked *= len(attempts)
    else:
        attempts = to_allocation(q, len(checked))
    chain = Chain(checked, attempts, to_scheme(scheme))
    require_walkable(chain.scheme, attempts)
    return chain


def require_walkable(scheme: Scheme, q: Sequence[int]) -> None:
    if scheme.work(q) > limits.RECURRENCE_STEPS:
        raise LimitError(
            f"This chain takes {scheme.work(q):,} steps under the {scheme.name} scheme, past the limit of "
            f"{limits.RECURRENCE_STEPS:,}. Use fewer hops or attempts."
        )
