"""Checks on the user's P(SNR), and its values to a given accuracy."""

import math
from fractions import Fraction
from functools import lru_cache

from flint import arb

from ...errors import InputError, LimitError, quoted
from ...numerics.balls import precision
from ...numerics.expressions import Value
from .outage_functions import Expression, PythonFunction, accuracy

# Extra working bits, tried in turn while a subtraction in the expression cancels.
GUARDS = (48, 256, 1024, 4096, 16384)


def to_source(outage: object, in_db: bool | None) -> Expression | PythonFunction:
    if (
        hasattr(outage, "expr")
        and getattr(outage, "is_Function", False)
        and len(getattr(outage, "variables", ())) == 1
    ):  # a Lambda
        outage = outage.expr
    if hasattr(outage, "free_symbols") and not isinstance(outage, type):
        return Expression.checked(outage, in_db)
    if callable(outage):
        return PythonFunction(outage, in_db)
    raise InputError(
        f"A CustomChannel needs a sympy expression or a function of the SNR, not {quoted(outage)}. "
        "Text is never evaluated: build the expression from sympy.Symbol('snr')."
    )


@lru_cache(maxsize=8192)
def checked_values(
    source: Expression | PythonFunction, snr_db: Fraction, times: int, bits: int
) -> tuple[Value, Value]:
    """P to `bits` good bits, and 1 − P to as many as can be had."""
    what = f"The channel's expression at {float(snr_db) + 10 * math.log10(times):g} dB"
    for guard in GUARDS:
        with precision(bits + guard):
            outage, success = source.tails(snr_db, times)
            if outage < 0 or success < 0:
                is_near_one = 0 < 1000 * outage < 1001
                shown = "just above 1" if is_near_one else arb(outage).str(6, radius=False)
                raise InputError(
                    f"{what} is {shown}, but a probability lies in [0, 1]. "
                    "Correct it, cap it with sympy.Min(1, ...), or set snr_range."
                )
            good = accuracy(outage), accuracy(success)
        if min(good) >= bits:
            break
    if good[0] < bits:
        raise InputError(
            f"{what} could not be enclosed: it is not a real number there, or it cancels by more than "
            f"{GUARDS[-1]:,} bits. Check it, write it without the subtraction, or set snr_range."
        )
    if good[1] < 0 and bits > GUARDS[2]:  # the caller is raising its precision in vain
        raise LimitError(f"{what} is too close to 1 to find the chance of success. Use a higher SNR.")
    return outage, success
