"""The generalised Marcum Q function for users."""

from flint import arb

from .. import limits
from ..errors import InputError, LimitError
from .balls import accurate, ball
from .marcum import marcum_tails
from .numbers import NumberLike, in_range
from .real import Real
from .rounding import DEFAULT_DIGITS, certified, to_digits


def marcum_q(
    order: NumberLike, a: NumberLike, b: NumberLike, *, complement: bool = False, digits: int = DEFAULT_DIGITS
) -> Real:
    """Q_M(a, b) for real order M > 0, or 1 − Q_M(a, b) with `complement`, correctly rounded.

    Q_M(a, b) is the chance that a non-central chi-squared variable with 2M degrees of freedom
    and non-centrality a² exceeds b². A small tail is never found by subtraction.

    >>> marcum_q(1, 0, 2, digits=10)  # exp(-2)
    mpf('0.1353352832')
    >>> marcum_q(1, 40, 1, complement=True, digits=5)
    mpf('8.3814e-334')
    """
    m = in_range(order, "The order of Marcum Q", 0, limits.MARCUM_ORDER)
    if m == 0:
        raise InputError("The order of Marcum Q must be above 0.")
    first = in_range(a, "Marcum Q's a", 0, limits.MARCUM_ARGUMENT)
    second = in_range(b, "Marcum Q's b", 0, limits.MARCUM_ARGUMENT)
    if first * second > limits.MARCUM_ARGUMENT:
        raise LimitError(f"Marcum Q needs a × b ≤ {limits.MARCUM_ARGUMENT:,}. Use smaller arguments.")

    def tails(working: int) -> tuple[arb, arb]:
        return marcum_tails(m, ball(first**2 / 2), ball(second**2 / 2), working)

    return certified(lambda bits: [accurate(tails, bits)[0 if complement else 1]], to_digits(digits))[0]
