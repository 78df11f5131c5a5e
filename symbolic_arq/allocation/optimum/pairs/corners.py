"""A tighter bound on wide ranges, for hops with independent attempts.

Pick a range's lowest or highest q at random, with mean q. By Hoeffding's lemma, that raises every f(n)
by a factor of at most exp(d² ln²P / 8), where d is their distance. Let both ends fail that much less often,
and some pick does as well as q. That is far less generous than charging one end and performing as the other.
"""

from typing import NamedTuple

import numpy as np

from ....model.links import is_independent, link_balls
from ....numerics.balls import log_of
from ...arrays import Floats, Ints
from ...problem import BITS, Outcome, Search
from .graph import ENDLESS, Graph, edge_count
from .splitting import EDGES, Pieces, divided

_WORTHWHILE = 500  # edges for each hop
# No path through the ends has more than 15 times the PDP, so up to this none is near 1.
_HIGHEST_PDP = 1 / 32


class Corners(NamedTuple):
    graph: Graph  # with the two ends of a range in its place
    origins: list[Ints]  # for each edge, the one that it stands for
    relief: list[Floats]  # for each end, the factor on its hop's failures
    spread: float  # Σ d²/8 over the hops, at most


def corners_of(search: Search, graph: Graph, outcome: Outcome) -> Corners | None:
    """None where they would not help."""
    if not (_WORTHWHILE * len(graph) <= edge_count(graph) <= EDGES // 4 and outcome.dropped < _HIGHEST_PDP):
        return None
    pieces, relief, spread = [], [], 0.0
    for link, (low, high, _, _) in zip(search.problem.links, graph, strict=True):
        decay = min(-log_of(link_balls(link, BITS)[0]), 2.0) if is_independent(link) else 2.0
        distance = np.maximum(np.minimum(high, search.problem.budget) - low, 0)
        distance *= (high < ENDLESS) & (distance * decay <= 1)
        parent = np.arange(len(low)).repeat(1 + (distance > 0))
        ends = np.where(np.diff(parent, prepend=-1), low[parent], (low + distance)[parent])
        pieces.append(Pieces(ends, np.where(distance[parent], ends, high[parent]), parent))
        relief.append(np.exp(-((distance[parent] * decay) ** 2) / 8))
        spread += int(distance.max()) ** 2 / 8
    if not spread:
        return None
    layers, origins = zip(*divided(graph, pieces), strict=True)
    return Corners(list(layers), list(origins), relief, spread)
