"""The protocol, walked one attempt at a time. It uses no β term and no recurrence of the package."""

from collections.abc import Sequence
from math import prod
from typing import TypeAlias

from flint import arb, fmpq, fmpq_mpoly

# Both sides of a claim are computed in fractions, in balls or in polynomials.
Value: TypeAlias = fmpq | arb | fmpq_mpoly
Pair: TypeAlias = tuple[Value, Value]
# For each hop, its failure law f(0), f(1), … as far as `reach` says.
Laws: TypeAlias = Sequence[Sequence[Value]]


def reach(q: Sequence[int]) -> list[int]:
    """The most attempts that each hop can make."""
    return [own + max(before - 1, 0) for before, own in zip((0, *q), q, strict=False)]


def coefficients(q: Sequence[int]) -> int:
    """The size of the PDP as a full polynomial."""
    return prod(most + 1 for most in reach(q))


def powers(outages: Sequence[Value], q: Sequence[int]) -> Laws:
    """The laws of independent attempts."""
    return [[p**n for n in range(most + 1)] for p, most in zip(outages, reach(q), strict=True)]


def law_drops(laws: Laws, q: Sequence[int], *, borrowing: bool = True) -> list[Value]:
    """The chance of a drop at each hop."""
    zero = laws[0][0] * 0
    arriving, dropped = {0: zero + 1}, []  # by the number of attempts that may be borrowed
    for f, own in zip(laws, q, strict=True):
        trying, lost, attempt = sum(arriving.values(), zero), zero, 0
        passed: dict[int, Value] = {}
        while True:
            if (spent := arriving.pop(attempt - own, None)) is not None:
                lost += spent * f[attempt]
                trying = sum(arriving.values(), zero)
            if not arriving:
                break
            attempt += 1
            unused = max(own - attempt, 0) if borrowing else 0
            passed[unused] = passed.get(unused, zero) + trying * (f[attempt - 1] - f[attempt])
        arriving = passed or {0: zero}
        dropped.append(lost)
    return dropped


def drops(outages: Sequence[Value], q: Sequence[int], *, borrowing: bool = True) -> list[Value]:
    """The same for independent attempts.

    >>> drops([fmpq(1, 10), fmpq(1, 5)], [3, 2])
    [1/1000, 63/25000]
    """
    return law_drops(powers(outages, q), q, borrowing=borrowing)


def walked_pdp(outages: Sequence[Value], q: Sequence[int]) -> Value:
    return sum(drops(outages, q))
