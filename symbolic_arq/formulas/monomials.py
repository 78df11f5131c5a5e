"""The value of a `Monomials` node whose bounds are numbers, in any number type."""

from collections.abc import Sequence
from itertools import accumulate
from math import comb
from typing import Any, SupportsInt


def _by_doubling(degree: int, x: Sequence[Any]) -> Any:
    """An entry of a power of the matrix with x on its diagonal and ones above it, in O(log degree) steps."""
    size = len(x)
    pairs = [(i, j) for i in range(size) for j in range(i + 1, size)]
    diagonal, above = list(x), {(i, j): x[0] * 0 + int(j == i + 1) for i, j in pairs}
    for bit in bin(degree + size - 1)[3:]:
        above = {
            (i, j): sum(
                (above[i, k] * above[k, j] for k in range(i + 1, j)),
                above[i, j] * (diagonal[i] + diagonal[j]),
            )
            for i, j in pairs
        }
        diagonal = [value * value for value in diagonal]
        if bit == "1":
            above = {(i, j): above[i, j] * x[j] + above.get((i, j - 1), diagonal[i]) for i, j in pairs}
            diagonal = [value * base for value, base in zip(diagonal, x, strict=True)]
    return above[0, size - 1]


def tightened(bounds: Sequence[SupportsInt]) -> list[int]:
    """Each bound, cut down to those after it."""
    return list(accumulate(map(int, reversed(bounds)), min))[::-1]


def monomial_sum(bounds: Sequence[int], x: Sequence[Any]) -> Any:
    """For tightened bounds, with no subtraction or division."""
    if bounds[0] < 0:
        return x[0] * 0
    if len(x) == 1:
        return x[0] ** bounds[0] if bounds[0] else x[0] * 0 + 1
    if bounds[0] == bounds[-1]:
        return _by_doubling(bounds[0], x)
    rest = [0] * bounds[-1] + [x[0] * 0 + 1]  # the sum over the later bases, by the degree before them
    for bound, base in zip(reversed(bounds), reversed(x), strict=True):
        for before in range(bound - 1, -1, -1):
            rest[before] = rest[before] + base * rest[before + 1]
    return rest[0]


def monomial_count(bounds: Sequence[int]) -> int:
    return (
        comb(bounds[0] + len(bounds) - 1, bounds[0])
        if bounds[0] == bounds[-1]
        else monomial_sum(bounds, [1] * len(bounds))
    )
