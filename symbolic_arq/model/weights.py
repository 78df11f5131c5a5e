"""What a recurrence knows of a link, in any number type."""

from collections.abc import Sequence
from typing import Generic, NamedTuple, TypeAlias

from ..numerics.semiring import Number


class LawTable(NamedTuple, Generic[Number]):
    """A failure law from n = 0 up to some number of attempts.

    `fail[n]` is f(n), the chance that the first n attempts all fail. `succeed[n]` is f(n − 1) − f(n),
    the chance that attempt n is the first to succeed, and `succeed[0]` is 0. Both are given, so that
    no recurrence has to subtract.
    """

    fail: Sequence[Number]
    succeed: Sequence[Number]


class Odds(NamedTuple, Generic[Number]):
    """The weights of a failed and of a successful attempt, where attempts are independent."""

    fail: Number
    succeed: Number


Weights: TypeAlias = Odds[Number] | LawTable[Number]


def tabulated(weights: Weights[Number], attempts: int, one: Number) -> LawTable[Number]:
    """A table that reaches `attempts`. One that is given must reach that far already."""
    if isinstance(weights, LawTable):
        return weights
    fail, succeed = [one], [one * 0]
    for _ in range(attempts):
        succeed.append(fail[-1] * weights.succeed)
        fail.append(fail[-1] * weights.fail)
    return LawTable(fail, succeed)
