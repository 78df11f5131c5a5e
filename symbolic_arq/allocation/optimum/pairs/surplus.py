"""A hop needs no attempts past those that it almost never uses: they serve as well at the next hop.

Moving them there changes nothing for a packet that succeeds without them, or that never would. So the PDP
rises by at most the chance of the other packets. Without this, a good link before a bad one could hold
any share of their attempts, and all those near ties would have to be searched.
"""

from bisect import bisect_left

from flint import arb

from ....model.links import link_balls, link_floor
from ...arrays import Mask
from ...problem import BITS, Search
from ..ties import SMALL_BUDGET
from .graph import Graph


def _last_useful(search: Search, hop: int, highest: int, allowed: arb) -> int:
    """The least n up to `highest` after which success has at most the `allowed` chance, or else `highest`."""
    link, table = search.problem.links[hop], search.table(hop, highest)
    level = link_floor(link, BITS) + allowed

    def fail(attempts: int) -> arb:
        return link_balls(link, BITS)[0] ** attempts if table.independent else table.balls.fail[attempts]

    if fail(highest - 1) > level:
        return highest
    last = bisect_left(range(highest), True, key=lambda attempts: not fail(attempts) > level)
    if fail(last) <= level:
        return last
    # Balls cannot show that two chances are equal, but they can show that one is 0.
    if search.problem.budget > SMALL_BUDGET:
        return highest
    later = search.table(hop, search.problem.budget).balls.succeed[last + 1 :]
    return last if all(chance.is_zero() for chance in later) else highest


def useful_edges(search: Search, graph: Graph, allowed: arb) -> list[Mask]:
    """The edges to keep, so that the best allocation on them is at most `allowed` worse than any."""
    search.forgone = search.forgone.max(allowed)
    each, keep = allowed / len(graph), []
    for hop, (low, _, _, head) in enumerate(graph):
        highest = min(int(low[-1]), search.problem.budget)
        most = _last_useful(search, hop, highest, each) if highest > 1 and hop + 1 < len(graph) else low[-1]
        keep.append((low <= most)[head])
    return keep
