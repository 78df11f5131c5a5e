"""The generalised Marcum Q function for users."""

from fractions import Fraction

from flint import arb

from .. import limits
from ..errors import InputError, LimitError, quoted
from .balls import accurate, ball
from .marcum import marcum_tails
from .numbers import NumberLike, to_fraction
from .real import Real
from .rounding import DEFAULT_DIGITS, certified, to_digits


def _to_argument(value: NumberLike, what: str, most: int) -> Fraction:
    number = to_fraction(value, what)
    if number < 0:
        raise InputError(f"{what} cannot be negative: {quoted(value)}.")
    if number > most:
        raise LimitError(f"{what} is {quoted(value)}, past the limit of {most:,}. Use a smaller value.")
    return number


def marcum_q(
    order: NumberLike,
    a: NumberLike,
    b: NumberLike,
    *,
    complement: bool = False,
    digits: NumberLike = DEFAULT_DIGITS,
) -> Real:
    """Q_M(a, b) for real order M > 0, or 1 − Q_M(a, b) with `complement`, correctly rounded.

    Q_M(a, b) is the chance that a non-central chi-squared variable with 2M degrees of freedom
    and non-centrality a² exceeds b². A small tail is never found by subtraction.

    Parameters
    ----------
    order
        M, up to 10^6.
    a, b
        The arguments, each at least 0. They and their product are at most 10^9.
    complement
        Give 1 − Q_M(a, b) instead.
    digits
        Significant digits of the result.

    Returns
    -------
    mpmath.mpf
        The value, with every digit proven.

    Examples
    --------
    >>> marcum_q(1, 0, 2, digits=10)  # exp(-2)
    mpf('0.1353352832')
    >>> marcum_q(1, 40, 1, complement=True, digits=5)
    mpf('8.3814e-334')
    """
    m = _to_argument(order, "The order of Marcum Q", limits.MARCUM_ORDER)
    if m == 0:
        raise InputError("The order of Marcum Q must be above 0.")
    first = _to_argument(a, "Marcum Q's a", limits.MARCUM_ARGUMENT)
    second = _to_argument(b, "Marcum Q's b", limits.MARCUM_ARGUMENT)
    if first * second > limits.MARCUM_ARGUMENT:
        raise LimitError(
            f"Marcum Q's a × b is past the limit of {limits.MARCUM_ARGUMENT:,}. Use smaller ones."
        )

    def tails(working: int) -> tuple[arb, arb]:
        return marcum_tails(m, ball(first**2 / 2), ball(second**2 / 2), working)

    return certified(lambda bits: [accurate(tails, bits)[0 if complement else 1]], to_digits(digits))[0]
