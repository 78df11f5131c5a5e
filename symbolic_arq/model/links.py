"""A link is an exact outage probability or a law. These functions are all that the rest asks of one."""

from collections.abc import Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias, cast

from flint import arb, fmpq

from ..errors import InputError
from ..numerics.balls import LOG_ZERO, ball, log_of, precision
from ..numerics.numbers import NumberLike, to_fmpq, to_probability
from .channels.base import Channel
from .laws.base import Law, Sampler
from .laws.markov import MarkovLaw, States
from .laws.packets import is_boolean_array
from .laws.trace import Trace
from .leading import Leading, constant
from .link_lists import link_items
from .weights import LawTable, Odds, Weights, tabulated

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Link: TypeAlias = Fraction | Law
# An outage probability, or a link such as `Rician`, `Gilbert` or `FailureLaw`.
LinkLike: TypeAlias = NumberLike | Law
# One link for every hop, or a link for each.
LinksLike: TypeAlias = LinkLike | Iterable[LinkLike]


def to_link(value: LinkLike, what: str) -> Link:
    if type(value) is Fraction:
        return to_probability(value, what)
    if is_boolean_array(value):
        return Trace(cast("Iterable[bool]", value))
    return value if isinstance(value, Law) else to_probability(value, what)


def to_links(values: LinksLike) -> tuple[Link, ...]:
    items = link_items(values)
    return tuple(to_link(item, f"The outage probability of hop {hop}") for hop, item in enumerate(items, 1))


def is_independent(link: Link) -> bool:
    """Whether f(n) = P^n, the paper's case."""
    return isinstance(link, Fraction) or link._independent


def require_independent(links: Iterable[Link], what: str) -> None:
    for hop, link in enumerate(links, 1):
        if not is_independent(link):
            raise InputError(f"{what} needs independent attempts, and those of hop {hop} are not: {link!r}.")


def exact_outage(link: Link) -> Fraction | None:
    """f(1), if the whole law is rational."""
    return link if isinstance(link, Fraction) else link._exact_outage()


def link_balls(link: Link, bits: int) -> tuple[arb, arb]:
    """Balls around f(1) and 1 − f(1). Call it, and all that take `bits`, under `precision(bits)`."""
    if isinstance(link, Fraction):
        return ball(link), arb(1 - to_fmpq(link))
    outage = link._exact_outage()
    return link._outage_balls(bits) if outage is None else link_balls(outage, bits)


def ball_weights(link: Link, attempts: int, bits: int) -> Weights[arb]:
    if not (isinstance(link, Fraction) or link._independent):
        return link._ball_table(attempts, bits)
    return Odds(*link_balls(link, bits))


def ball_table(link: Link, attempts: int, bits: int) -> LawTable[arb]:
    return tabulated(ball_weights(link, attempts, bits), attempts, arb(1))


def log_table(link: Link, attempts: int) -> "tuple[NDArray[np.float64], NDArray[np.float64]]":
    """log f(n) and log(f(n − 1) − f(n)) for n = 0 to `attempts`, in floats, with LOG_ZERO for log 0."""
    if not (isinstance(link, Fraction) or link._independent):
        return link._log_table(attempts)
    import numpy as np

    with precision(64):
        fail, succeed = map(log_of, link_balls(link, 64))
    logs = np.arange(attempts + 1) * fail
    return np.maximum(logs, LOG_ZERO), np.maximum(np.r_[LOG_ZERO, logs[:-1] + succeed], LOG_ZERO)


def failure(link: Link, attempts: int, bits: int) -> arb:
    """A ball around f(attempts)."""
    if not (isinstance(link, Fraction) or link._independent):
        return link._failure(attempts, bits)
    return link_balls(link, bits)[0] ** attempts


def exact_weights(link: Link, attempts: int) -> Weights[fmpq]:
    """For a rational link only."""
    if not (isinstance(link, Fraction) or link._independent):
        return link._exact_table(attempts)
    outage = exact_outage(link)
    assert outage is not None
    return Odds(to_fmpq(outage), 1 - to_fmpq(outage))


def denominator_bits(link: Link, attempts: int) -> int:
    """A bound on the length of the common denominator of f(1) to f(attempts), for a rational link."""
    if not (isinstance(link, Fraction) or link._independent):
        return link._denominator_bits(attempts)
    return ((exact_outage(link) or 0).denominator - 1).bit_length() * attempts


def always_fails(link: Link, attempts: int) -> bool:
    """Whether f(attempts) is known to be 1."""
    outage = exact_outage(link)
    if outage is None or outage.numerator != outage.denominator:
        return False
    weights = exact_weights(link, attempts)
    return isinstance(weights, Odds) or weights.fail[attempts] == 1


def exact_floor(link: Link) -> Fraction | None:
    """The limit of f(n) as n grows, if it is known and rational."""
    if not (isinstance(link, Fraction) or link._independent):
        return link._exact_floor()
    return Fraction(exact_outage(link) == 1)


def link_floor(link: Link, bits: int) -> arb:
    """A value that f(n) never falls below: its limit where that is known, and otherwise exactly 0."""
    if not (isinstance(link, Fraction) or link._independent):
        return link._floor(bits)
    return ball(exact_floor(link) or 0)


def link_diversity(link: Link) -> Fraction | None:
    """d, if attempts are independent and each fails with a chance ~ c α^(−d) at high SNR."""
    if not (isinstance(link, Channel) and link._independent):
        return None
    try:
        with precision(64):
            order = link._high_snr(1, 64).order
    except InputError:  # a measured curve or a Python function has no known asymptote
        return None
    return None if order is None else Fraction(order)


def link_notes(links: Iterable[Link]) -> list[str]:
    """What a user must know to trust a result on these links. Ask after the result is computed."""
    return list(dict.fromkeys(note for link in links if isinstance(link, Law) for note in link._notes()))


def leading_weights(link: Link, attempts: int, snr_db: Fraction, bits: int) -> Weights[Leading[arb]]:
    """The leading terms of the law at high SNR, in a chain whose first fading hop is at `snr_db`."""
    if isinstance(link, Law):
        return link._leading_weights(attempts, snr_db, bits)
    return Odds(*map(constant, link_balls(link, bits)))


def link_sampler(link: Link, rng: "np.random.Generator", packets: int) -> Sampler:
    if isinstance(link, Law):
        return link._sampler(rng, packets)
    chance = float(link)
    return lambda trying, n: rng.random(len(trying)) < chance


def markov_states(link: Link) -> States | None:
    """The Markov chain behind a link with memory, if it has one."""
    return link._states if isinstance(link, MarkovLaw) and not link._independent else None
