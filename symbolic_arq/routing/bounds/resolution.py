"""How finely the hazard tables can count attempts, within their limits on size and work."""

from collections import Counter
from typing import NamedTuple

from ..network import all_arcs
from .base import TABLE_CELLS, TABLE_WORK, Question

_FEWEST_LEVELS = 4
# Counting single attempts gives so much the better bound that it may take this many times the limits.
# Tables of laws are dearer to fill, and get no such allowance.
_EXACT_ALLOWANCE = 3
# A product of matrices does about this many terms in the time of one step.
_PRODUCT_SPEED = 10


class Resolution(NamedTuple):
    """Attempts come in grains, and a hop takes one of `choices` numbers of them, from 0 up.

    It pays for whole grains only, and has the use of one grain more, less an attempt. The last
    choice has the use of the whole budget. So every allocation has a counterpart that is no worse.
    The first hop has the question's reserved attempts on top of its grains.
    """

    grain: int
    choices: int


def finest(question: Question, lends: bool) -> Resolution | None:
    arcs, grain = list(all_arcs(question.network)), 1
    steps, places = len(arcs), len(question.network)
    if lends:
        entering = Counter(arc.head for arc in arcs)
        steps, places = sum(max(entering[arc.tail], 1) for arc in arcs), len(arcs)
    tabulated = 0 if question.independent else question.budget
    while (levels := question.unreserved // grain + 1) >= _FEWEST_LEVELS or grain == 1:
        choices = min(levels, question.ample // grain + 2)
        lenders, room = choices if lends else 1, _EXACT_ALLOWANCE if grain == 1 and not tabulated else 1
        cells = max(max(steps * choices, places * levels) * lenders, len(arcs) * tabulated)
        # A pass over a small table costs about as much as one over 2,000 entries.
        work = (steps * lenders + 2000) * choices * levels // 2
        if lends:
            work += (steps * choices // _PRODUCT_SPEED + 20 * len(arcs)) * choices * tabulated
        if cells <= room * TABLE_CELLS and work <= room * TABLE_WORK:
            return Resolution(grain, choices)
        grain += grain // 4 + 1
    return None
