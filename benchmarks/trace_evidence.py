"""Prints the tables of docs/traces.md: the cautious law and its rivals, by held-out replay on Roofnet.

    PYTHONPATH=tests python benchmarks/trace_evidence.py [PAIRS]

It takes a few minutes. The search is that of `route`, without the two schemes that it adds for comparison.
"""

import random
import sys
from fractions import Fraction
from functools import cached_property, partial
from statistics import mean, median

import numpy as np
from roofnet import RATES, etx, far_pairs, mesh

import symbolic_arq as arq
from symbolic_arq.allocation.solver import Solver
from symbolic_arq.model.clock import Clock
from symbolic_arq.model.laws.trace import Estimate
from symbolic_arq.model.schemes import SEMI, to_scheme
from symbolic_arq.routing.arcs import arcs_between
from symbolic_arq.routing.guesses import Guesses
from symbolic_arq.routing.route import DEFAULT_CANDIDATES
from symbolic_arq.routing.route_search import RouteSearch
from symbolic_arq.routing.usable_links import require_route, to_edge

TARGET, PAIRS = Fraction(1, 1000), 50
# The quarters of each trace that are planned on, and those that are replayed on.
SPLITS = {
    "The first half | The second half": ((0, 2), (2, 4)),
    "The second half | The first half": ((2, 4), (0, 2)),
    "The first three quarters | The last quarter": ((0, 3), (3, 4)),
    "The first quarter | The rest": ((0, 1), (1, 4)),
}


def rival(excess, errors):
    """The cautious law with m = `excess` × L, and with that many standard errors."""

    class Rival(arq.Trace):
        @cached_property
        def _estimate(self):
            if self.independent:
                return super()._estimate
            runs = self._runs
            runs.excess = max(int(np.ceil(excess * runs.longest)), 2)

            def added(n):
                unseen = runs.longest + runs.excess - n + 1
                return unseen + errors * (runs.caution(n) - unseen) // 2

            total, ratio = self.sent + int(added(np.array([1]))[0]), 1 - Fraction(1, runs.excess)
            return Estimate(lambda n: runs.failing(n) + added(n), runs.longest + 1, total, ratio)

    return Rival


NAIVE, CHOSEN = "Independent", "**Cautious: $m = L/3$, and two standard errors**"
LAWS = {
    NAIVE: partial(arq.Trace, law="independent"),
    "Measured": partial(arq.Trace, law="measured"),
    "An unseen run with $m = L$, and no margin": rival(1, 0),
    "$m = L/3$, and one standard error": rival(Fraction(1, 3), 1),
    CHOSEN: arq.Trace,
}


def quarters(graph, first, last):
    traces = graph.edges(data="link")
    return {(u, v): t.received[t.sent * first // 4 : t.sent * last // 4] for u, v, t in traces}


def outcomes(law, seen, held_out, pairs):
    """The budget of each pair's plan, and whether it misses. Pairs with no route are left out."""
    edges = [to_edge(*ends, {"link": law(packets)}) for ends, packets in seen.items()]
    for ends in pairs:
        try:
            require_route(edges, *ends)
        except arq.InfeasibleError:
            continue
        guesses = Guesses(arcs_between(edges, *ends), ends, Clock(None))
        solver = Solver(to_scheme(SEMI), "optimal", Clock(None))
        search = RouteSearch(guesses, solver, DEFAULT_CANDIDATES, lambda tried: None, timed=False)
        search.for_target(TARGET)
        path, _, optimum, *_ = search.best
        yield optimum.budget, arq.replay([held_out[a.tail, a.head] for a in path], optimum.q).pdp > TARGET


def scores(rate, split, count):
    """For each law, its share of misses, and its median budget over that of the independent plan."""
    graph = mesh(rate)
    pairs = far_pairs(graph, etx)
    pairs = random.Random(f"{rate} {split}").sample(pairs, min(count, len(pairs)))
    parts = [quarters(graph, *part) for part in SPLITS[split]]
    found = {name: list(zip(*outcomes(law, *parts, pairs), strict=True)) for name, law in LAWS.items()}
    naive = median(found[NAIVE][0])
    return {name: (mean(missed), median(budgets) / naive) for name, (budgets, missed) in found.items()}


def tables(count):
    cases = {(rate, split): scores(rate, split, count) for rate in RATES for split in SPLITS}
    yield "| Law | Misses, mean | Misses, worst case | Budget ratio, mean | Budget ratio, worst case |"
    yield "|---|---|---|---|---|"
    for name in LAWS:
        misses, ratios = zip(*(case[name] for case in cases.values()), strict=True)
        yield f"| {name} | {mean(misses):.0%} | {max(misses):.0%} | {mean(ratios):.2f} | {max(ratios):.2f} |"
    yield "\n| Planned on | Replayed on | 1 Mb/s | 5.5 Mb/s |\n|---|---|---|---|"
    for split in SPLITS:
        row = (cases[rate, split] for rate in RATES)
        cells = (f"{case[CHOSEN][0]:.0%} ({case[NAIVE][0]:.0%}), {case[CHOSEN][1]:.2f}" for case in row)
        yield f"| {split} | {' | '.join(cells)} |"


if __name__ == "__main__":
    print(*tables(int(sys.argv[1]) if len(sys.argv) > 1 else PAIRS), sep="\n")
