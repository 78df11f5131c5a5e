"""A link as users give it and get it back, and what must hold of all the links of a chain."""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any, TypeAlias, cast

from flint import arb, fmpq

from ..errors import InputError, LimitError
from ..numerics.balls import precision
from ..numerics.numbers import NumberLike, to_probability
from ..numerics.rounding import to_digits
from .containers import is_boolean_array
from .laws.base import Link as Link
from .laws.base import LogTable, Sampler
from .laws.base import Probability as Probability
from .laws.gilbert_elliott import MarkovLaw, States
from .laws.trace import Trace
from .weights import LawTable, Weights

# An outage probability, or a link such as `Rician`, `Gilbert`, `FailureLaw` or `Hop`.
LinkLike: TypeAlias = NumberLike | Link
# One link for every hop, or a link for each.
LinksLike: TypeAlias = LinkLike | Iterable[LinkLike]


def to_link(value: LinkLike, what: str) -> Link:
    if type(value) is not Fraction:
        if isinstance(value, Link):
            return value.simplified()
        if is_boolean_array(value):
            return Trace(cast("Iterable[bool]", value))
    return Probability(to_probability(value, what))


def to_links(values: LinksLike) -> tuple[Link, ...]:  # FORWARDER
    from ..inputs import to_links

    return to_links(values)


def plain_link(link: Link) -> Link | Fraction:
    """A link as users get it back: a bare probability is a plain `Fraction`."""
    return Fraction(link) if isinstance(link, Probability) else link


def require_independent(links: Iterable[Link], what: str) -> None:
    for hop, link in enumerate(map(_link, links), 1):
        if not link.independent:
            needs = "independent attempts, and those of hop {} are not"
            if len(link.parts) > 1:
                needs = "perfect feedback and no attempt limit, unlike hop {}"
            raise InputError(f"{what} needs {needs.format(hop)}: {link!r}.")


def link_digits(links: Iterable[Link], digits: NumberLike) -> int:
    """The number of digits that a user asks for, checked against each link's own limit."""
    count = to_digits(digits)
    for hop, link in enumerate(map(_link, links), 1):
        if (most := link.digit_limit) is not None and count > most:
            raise LimitError(
                f"The link of hop {hop} is limited to {most} digits, not {count:,}. Ask for fewer."
            )
    return count


def link_notes(links: Iterable[Link]) -> list[str]:
    """What a user must know to trust a result on these links. Ask after the result is computed."""
    return list(dict.fromkeys(note for link in links for note in _link(link).caveats()))


def _link(link: Link | Fraction) -> Link:  # FORWARDER
    return link if isinstance(link, Link) else Probability(link)


def is_independent(link: Link | Fraction) -> bool:  # FORWARDER
    return _link(link).independent


def exact_outage(link: Link | Fraction) -> Fraction | None:  # FORWARDER
    return _link(link).exact_outage()


def link_balls(link: Link | Fraction, bits: int) -> tuple[arb, arb]:  # FORWARDER
    return _link(link).outage_balls(bits)


def ball_weights(link: Link | Fraction, attempts: int, bits: int) -> Weights[arb]:  # FORWARDER
    return _link(link).ball_weights(attempts, bits)


def ball_table(link: Link | Fraction, attempts: int, bits: int) -> LawTable[arb]:  # FORWARDER
    return _link(link).ball_table(attempts, bits)


def log_table(link: Link | Fraction, attempts: int) -> LogTable:  # FORWARDER
    return _link(link).log_table(attempts)


def failure(link: Link | Fraction, attempts: int, bits: int) -> arb:  # FORWARDER
    return _link(link).failure(attempts, bits)


def exact_weights(link: Link | Fraction, attempts: int) -> Weights[fmpq]:  # FORWARDER
    return _link(link).exact_weights(attempts)


def denominator_bits(link: Link | Fraction, attempts: int) -> int:  # FORWARDER
    return _link(link).denominator_bits(attempts)


def always_fails(link: Link | Fraction, attempts: int) -> bool:  # FORWARDER
    return _link(link).always_fails(attempts)


def exact_floor(link: Link | Fraction) -> Fraction | None:  # FORWARDER
    return _link(link).exact_floor()


def link_floor(link: Link | Fraction, bits: int) -> arb:  # FORWARDER
    return _link(link).floor(bits)


def link_sampler(link: Link | Fraction, rng: Any, packets: int) -> Sampler:  # FORWARDER
    return _link(link).sampler(rng, packets)


def link_diversity(link: Link) -> Fraction | None:  # FORWARDER
    if not (hasattr(link, "snr_db") and link.independent):
        return None
    try:
        with precision(64):
            order = cast(Any, link.leading_weights(1, link.snr_db, 64)).fail.order
    except InputError:  # a measured curve or a Python function has no known asymptote
        return None
    return None if order is None else Fraction(order)


def markov_states(link: Link) -> States | None:  # FORWARDER
    return link.states if isinstance(link, MarkovLaw) and not link.independent else None
