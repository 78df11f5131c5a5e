"""The user's own channel, from its outage probability as a function of the SNR."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import arb, fmpq

from ... import limits
from ...errors import InputError, warn
from ...numerics.balls import ball, precision
from ...numerics.expressions import Value, value_of
from ...numerics.numbers import NumberLike, in_range
from ...numerics.text import plain
from ..laws.enclosed import Tails
from ..leading import Leading
from ..parsing import to_list
from .base import Combining, Fading
from .given import GivenChannel
from .outage_checks import GUARDS, checked_values, to_source
from .outage_forms import float_tails
from .outage_functions import Expression, PythonFunction, accuracy
from .power_law import power_law

if TYPE_CHECKING:
    import sympy

    from ...numerics import wide


@dataclass(frozen=True, init=False, repr=False)
class CustomChannel(GivenChannel):
    """A channel of your own, given by P(α): the chance that one attempt fails at the mean SNR α.

    Parameters
    ----------
    outage
        P, as a sympy expression in one symbol or as a function of one float. The rate is part of it.
        An expression gives proven digits and an asymptote. A function gives digits that are exact only
        for the floats that it returns, and results say so.
    snr_db
        The link's mean SNR in dB.
    in_db
        True if `outage` takes the SNR in dB. By default it takes the linear SNR.
    fading, combining
        As for `Rician`. Slow fading gives f(n) = P(α), and with Chase combining P(nα); both take P to be
        the chance that the SNR is under a threshold. Chase combining under fast fading is refused, since
        P does not give the law of a sum of gains in closed form.
    snr_range
        The lowest and highest SNR in dB at which `outage` holds. It is never used outside them.

    Examples
    --------
    Weibull fading of shape 3 and mean gain 1, at a rate of 1 bit per channel use:

    >>> import sympy as sp
    >>> from symbolic_arq import asymptote, pdp
    >>> snr, k = sp.Symbol("snr", positive=True), sp.Integer(3)
    >>> weibull = CustomChannel(1 - sp.exp(-((sp.gamma(1 + 2 / k) / snr) ** (k / 2))), snr_db=10)
    >>> pdp(weibull, q=[2, 2], digits=20)
    mpf('7.5334507751739426015e-4')
    >>> asymptote(weibull, q=[2, 2]).order
    Fraction(3, 1)
    """

    _source: Expression | PythonFunction
    _known: tuple[Fraction, Fraction]
    fading: Fading = "fast"
    combining: Combining = "none"

    _cure = "Stay within its snr_range, or widen that."

    def __init__(
        self,
        outage: "sympy.Expr | Callable[[float], NumberLike]",
        *,
        snr_db: NumberLike,
        in_db: bool | None = None,
        fading: Fading = "fast",
        combining: Combining = "none",
        snr_range: Iterable[NumberLike] = limits.SNR_DB,
    ) -> None:
        ends = [in_range(x, "An end of snr_range", *limits.SNR_DB) for x in to_list(snr_range, "snr_range")]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise InputError("snr_range must be the lowest and the highest SNR in dB, as in (0, 40).")
        self._store(_source=to_source(outage, in_db), _known=tuple(ends))
        super().__init__(snr_db=snr_db, rate=None)
        self._store_repetition(fading, combining)
        if (self.fading, self.combining) == ("fast", "chase"):
            raise InputError(
                "Chase combining under fast fading needs the law of a sum of gains, which one attempt's "
                "outage does not give in closed form. Use fading='slow', or give f(n) as a FailureLaw."
            )
        self._values(1, 64)
        if isinstance(self._source, PythonFunction) or self._source.unsupported:
            warn(self._notes()[0])

    def __repr__(self) -> str:
        settings = ", in_db=True" * self._source.in_db + ", fading='slow'" * (self.fading == "slow")
        settings += ", combining='chase'" * (self.combining == "chase")
        return f"CustomChannel({self._source}, snr_db={plain(self.snr_db)}{settings})"

    def _values(self, attempts: int, bits: int) -> tuple[Value, Value]:
        times = self._terms(attempts)[1]
        level = self.snr_db + Fraction(10 * math.log10(times))
        if self._known[1] < level and self._known[1] < limits.SNR_DB[1]:
            raise self._outside(f"{float(level):g}")
        return checked_values(self._source, self.snr_db, times, bits)

    def _exact_failure(self, attempts: int) -> fmpq | None:
        outage = self._values(attempts, 64)[0]
        return outage if isinstance(outage, fmpq) else None

    def _exact_outage(self) -> Fraction | None:
        # An expression may be rational at α and not at nα.
        is_unknown = self.combining == "chase" and isinstance(self._source, Expression)
        return None if is_unknown else super()._exact_outage()

    def _tails(self, attempts: int, bits: int) -> Tails:
        outage, success = self._values(attempts, bits)
        return arb(outage), arb(success).nonnegative_part()

    def _enclosed(self, attempts: int, bits: int) -> Tails:
        with precision(bits + GUARDS[0]):
            return self._tails(attempts, bits)

    def _float_tails(self, attempts: int, snr_db: "wide.Floats") -> "wide.Tails | None":
        # Under Chase combining, only the balls check that the law falls.
        if not isinstance(self._source, Expression) or self._source.unsupported or self.combining == "chase":
            return None
        return float_tails(self._source.forms, snr_db, self._source.in_db)

    def _step(self, attempts: int, bits: int) -> Tails:
        # Where P is flat the step is 0, which no precision would show, so none is insisted on.
        before, after = (self._values(n, 2 * bits) for n in (attempts - 1, attempts))
        with precision(2 * bits):
            step = max(before[0] - after[0], after[1] - before[1], key=accuracy)
            self._require_falling(step, attempts)
            return arb(after[0]), arb(step).nonnegative_part()

    def _high_snr(self, attempts: int, bits: int) -> Leading[arb]:
        if not isinstance(self._source, Expression):
            return super()._high_snr(attempts, bits)
        law = power_law(self._source) if self._known[1] == limits.SNR_DB[1] else None
        if law is None or (law[0] == 0 and self.combining == "chase"):
            raise InputError(f"{self!r} has no asymptote: it was not found to fall as a power of the SNR.")
        order, factor = law
        return Leading(order, arb(value_of(factor, fmpq(1))) / arb(self._terms(attempts)[1]) ** ball(order))

    def _formula(self, alpha: "sympy.Expr") -> "sympy.Expr | None":
        return self._source.at(alpha) if isinstance(self._source, Expression) else None

    def _snr_caveat(self) -> str:
        return "a CustomChannel is taken to improve as the SNR rises, which was not checked"

    def _notes(self) -> tuple[str, ...]:
        return self._source.notes()
