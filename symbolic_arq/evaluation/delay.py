"""The law of the number of attempts that a packet takes, end to end."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import accumulate

from .. import limits
from ..errors import InfeasibleError, LimitError
from ..inputs import to_chain
from ..model.chain import AllocationLike
from ..model.links import LinksLike, link_digits, link_notes
from ..model.schemes import SEMI, SchemeLike
from ..notes import Notes
from ..numerics.balls import ball, precision
from ..numerics.numbers import NumberLike, to_count, to_fmpq, to_probability
from ..numerics.real import Real
from ..numerics.rounding import DEFAULT_DIGITS
from .delay_law import DelayLaw

# A share that the last of these cannot tell from the level counts as reaching it.
_QUANTILE_BITS = (256, 2048, 16384)


@dataclass(frozen=True)
class Delay:
    """The law of the number of attempts that a packet takes from end to end.

    Values are fractions for rational links, if those are not too long, and otherwise correctly rounded
    mpf numbers.

    Attributes
    ----------
    pmf
        `pmf[n]` is the chance that a packet is delivered after exactly n attempts in all.
    pdp
        The chance that it is dropped. With the values of `pmf`, it adds up to 1.
    mean
        The mean number of attempts of the packets that are delivered.

    Examples
    --------
    >>> law = delay(["1/2", "1/2"], q=[2, 1])
    >>> law.mean, law.attempts_per_hop
    (Fraction(5, 2), (Fraction(3, 2), Fraction(1, 1)))
    """

    pmf: dict[int, Fraction | Real]
    pdp: Fraction | Real
    mean: Fraction | Real
    _law: DelayLaw = field(repr=False, compare=False)

    @cached_property
    def attempts_per_hop(self) -> tuple[Fraction | Real, ...]:
        """Each hop's mean number of attempts for a packet sent, dropped or not: its energy cost."""
        return tuple(self._law.attempts_per_hop())

    @property
    def note(self) -> str | None:
        """What must be known of the links to trust these values."""
        return Notes(self.notes).text

    @property
    def notes(self) -> tuple[str, ...]:
        """The clauses of `note`, one by one."""
        return tuple(link_notes(self._law.chain.links))

    def miss_probability(self, attempts: NumberLike) -> Fraction | Real:
        """The chance that a packet is dropped, or takes more than this many attempts.

        Parameters
        ----------
        attempts
            The deadline, as a number of attempts over all hops.

        Returns
        -------
        fractions.Fraction or mpmath.mpf
            The PDP, plus `pmf[n]` for every n past the deadline.

        Examples
        --------
        >>> delay(["1/2", "1/2"], q=[2, 1]).miss_probability(2)
        Fraction(3, 4)
        """
        late = to_count(attempts, "The deadline in attempts", 0, 10**18) + 1
        return self._law.values(lambda weights, pdp: [sum(weights[late:], pdp)])[0]

    def quantile(self, level: NumberLike) -> int:
        """The fewest attempts within which at least this share of the delivered packets arrive.

        On irrational links, a share that agrees with the level to 4,900 digits is taken to equal it.

        Parameters
        ----------
        level
            The share, from 0 to 1.

        Returns
        -------
        int
            A number of attempts over all hops.

        Examples
        --------
        >>> delay(["1/2", "1/2"], q=[2, 1]).quantile(0.99)
        3
        """
        share = to_probability(level, "The quantile's level")
        if share == 1:
            return max(self.pmf)
        exact = self._law.exact
        for bits in _QUANTILE_BITS:
            with precision(bits):
                weights, convert = (exact[0], to_fmpq) if exact else (self._law.balls(bits)[0], ball)
                # Compare the two tails, which stays accurate for levels near 0 and near 1.
                within, beyond = list(accumulate(weights)), [*reversed(list(accumulate(weights[:0:-1]))), 0]
                spare = {n: within[n] * convert(1 - share) - beyond[n] * convert(share) for n in self.pmf}
                attempts = next(n for n in spare if not spare[n] < 0)
                if spare[attempts] >= 0:
                    break
        return attempts


def delay(
    links: LinksLike, q: AllocationLike, *, scheme: SchemeLike = SEMI, digits: NumberLike = DEFAULT_DIGITS
) -> Delay:
    """The distribution of a packet's total attempts. Each attempt takes τ_p + τ_d.

    Parameters
    ----------
    links
        A link for each hop, or one for all: an outage probability, or a link such as `Rician`, `Gilbert`
        or `FailureLaw`. A float means the decimal that it prints as.
    q
        The attempts that each hop owns, the first included. One number stands for every hop.
    scheme
        "semi-cumulative", "non-cooperative", "fully-cumulative", "counter:B" or a `SharingRule`.
    digits
        The number of significant digits of each value that is not a fraction.

    Returns
    -------
    Delay
        The law, with its mean, its quantiles and the mean attempts spent at each hop.

    Examples
    --------
    >>> delay(["1/2", "1/2"], q=[2, 1]).pmf
    {2: Fraction(1, 4), 3: Fraction(1, 4)}
    """
    chain = to_chain(links, q, scheme)
    digits = link_digits(chain.links, digits)
    if reason := chain.never_delivers():
        raise InfeasibleError(f"There is no delay to describe: {reason}.")
    budget = sum(chain.q)
    if budget > limits.DELAY_ATTEMPTS or budget * chain.work > limits.DELAY_WORK:
        raise LimitError(
            f"The delay law is limited to {limits.DELAY_ATTEMPTS:,} attempts in all, and to "
            f"{limits.DELAY_WORK:,} for attempts times steps. Use fewer hops or attempts."
        )
    with precision(64):
        if chain.walk(64).delivered == 0:
            raise InfeasibleError("There is no delay to describe: no packet is ever delivered.")
    law = DelayLaw(chain, digits)
    pdp, mean, *pmf = law.values(
        lambda weights, pdp: [pdp, sum(n * w for n, w in enumerate(weights)) / sum(weights), *weights]
    )
    return Delay({n: chance for n, chance in enumerate(pmf) if chance != 0}, pdp, mean, law)
