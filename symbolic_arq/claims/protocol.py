"""The protocol, walked one attempt at a time. It uses no β term and no recurrence of the package."""

from collections.abc import Sequence

from ..numerics.semiring import Number


def drops(outages: Sequence[Number], q: Sequence[int], *, borrowing: bool = True) -> list[Number]:
    """The chance of a drop at each hop, for fractions, balls or polynomials.

    >>> from fractions import Fraction
    >>> drops([Fraction(1, 10), Fraction(1, 5)], [3, 2])
    [Fraction(1, 1000), Fraction(63, 25000)]
    """
    zero = outages[0] * 0
    arriving, dropped = {0: zero + 1}, []  # by the number of attempts that may be borrowed
    for fail, own in zip(outages, q, strict=True):
        trying, lost, attempt = sum(arriving.values(), zero), zero, 0
        passed: dict[int, Number] = {}
        while True:
            if (spent := arriving.pop(attempt - own, None)) is not None:
                lost += spent * fail**attempt
                trying = sum(arriving.values(), zero)
            if not arriving:
                break
            attempt += 1
            unused = max(own - attempt, 0) if borrowing else 0
            passed[unused] = passed.get(unused, zero) + trying * (fail ** (attempt - 1) * (1 - fail))
        arriving = passed or {0: zero}
        dropped.append(lost)
    return dropped


def walked_pdp(outages: Sequence[Number], q: Sequence[int], *, borrowing: bool = True) -> Number:
    return sum(drops(outages, q, borrowing=borrowing))
