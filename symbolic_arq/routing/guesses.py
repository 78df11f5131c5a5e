"""Routes that are likely to be good, for the search to start from. Nothing is proven of them."""

import math
from collections.abc import Callable, Hashable, Iterator
from functools import cache

import networkx as nx

from ..model.clock import Clock, Stopped
from .laws import LogLaw
from .network import Arc, Path, by_lightest_arc

# How far the laws are tabulated, in turn, until a route's hops all reach the target.
_HORIZONS = (64, 512, 4096, 32_768)
_MANY = 1e6


class Guesses:
    """The same guess serves every scheme, so each is made once."""

    def __init__(self, network: nx.DiGraph, ends: tuple[Hashable, Hashable], clock: Clock) -> None:
        self.network, self.ends, self.clock = network, ends, clock
        self.for_budget, self.for_target = cache(self._for_budget), cache(self._for_target)

    def _lightest(self, weight: Callable[[Arc], float]) -> Iterator[Path]:
        for nodes in nx.shortest_simple_paths(self.network, *self.ends, weight=by_lightest_arc(weight)):
            parallel = (self.network[u][v]["arcs"] for u, v in nx.utils.pairwise(nodes))
            yield tuple(min(arcs, key=lambda arc: (weight(arc), arc.law.rank)) for arcs in parallel)

    def _needed(self, law: LogLaw, log_pdp: float, horizon: int) -> float:
        """Once time is up, no law is tabulated any further."""
        try:
            self.clock.check()
        except Stopped:
            horizon = min(horizon, law.reach)
        return law.needed(log_pdp, horizon) if horizon else log_pdp / law.log_fail

    def short_routes(self, log_pdp: float, horizon: int, hop_cost: float = 1) -> Iterator[Path]:
        """Routes by the attempts that their hops would need alone to reach a PDP."""
        needed = cache(lambda law: min(self._needed(law, min(log_pdp, -1), horizon), _MANY))
        return self._lightest(lambda arc: hop_cost + needed(arc.law))

    def _for_budget(self, budget: int) -> Path:
        rough = next(self._lightest(lambda arc: min(-1 / arc.law.log_fail, _MANY)))
        share = max(budget // len(rough), 1)
        guess = next(self.short_routes(budget / sum(1 / arc.law.rate(share) for arc in rough), budget))
        return guess if len(guess) <= budget else next(self.short_routes(-1, budget, hop_cost=1e12))

    def _for_target(self, log_target: float) -> Path:
        for horizon in _HORIZONS:
            guess = next(self.short_routes(log_target, horizon))
            if all(
                arc.law.independent
                or arc.law.log_floor > log_target
                or self._needed(arc.law, log_target, horizon) <= horizon
                for arc in guess
            ):
                break
        return guess

    def lowest_floor(self, log_target: float) -> Path:
        """The route with the least PDP at an endless budget. Of equals, one that needs few attempts."""

        def weight(arc: Arc) -> float:
            floor = min(math.exp(arc.law.log_floor), 1 - 1e-16)
            log_hazard = math.log(-math.log1p(-floor)) if floor > 1e-20 else arc.law.log_floor
            attempts = 1 + min(min(log_target, -1) / arc.law.log_fail, _MANY)
            return math.exp(min(log_hazard - log_target, 100)) + attempts / _MANY**2

        return next(self._lightest(weight))
