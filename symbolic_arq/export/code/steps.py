"""The steps of an algorithm, in a notation that every language can spell.

A statement is an assignment in the arithmetic that the languages share, or a comment after `#`.
`first` and `last` are the positions of the end hops, and `n` is the number of hops.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple


class Loop(NamedTuple):
    """`counter` runs from the position `start` through the `stop`-th position."""

    counter: str
    start: str
    stop: str
    body: "Steps"


Steps = Sequence[str | Loop]


class Algorithm(NamedTuple):
    """Steps, the value that they leave, and the array of `size` zeros that they need, if any."""

    steps: Steps
    result: str
    array: str | None
    size: str


def variables(steps: Steps) -> list[str]:
    """The scalars that the steps assign, in order of first use."""
    found: list[str] = []
    for step in steps:
        found += variables(step.body) if isinstance(step, Loop) else re.findall(r"^(\w+) =", step)
    return list(dict.fromkeys(found))


def indices(steps: Steps) -> list[str]:
    loops = [step for step in steps if isinstance(step, Loop)]
    return sorted({index for loop in loops for index in (loop.counter, *indices(loop.body))})
