"""The search with the coarse bounds of a large network, forced on networks small enough for brute force."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import networkx as nx
import pytest
from routing.networks import (
    ANY_SCHEME,
    FULLY,
    LOOK_ALIKES,
    SEMI,
    TENTH,
    disjoint,
    graph_of,
    random_network,
    routes_of,
    wins_by_a_hair,
)

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.allocation.solver import Solver
from symbolic_arq.model.clock import Clock
from symbolic_arq.model.schemes import to_scheme
from symbolic_arq.routing import bounds, candidates, hazard_bound
from symbolic_arq.routing.arcs import arcs_between
from symbolic_arq.routing.usable_links import edges_of

pytestmark = pytest.mark.filterwarnings("ignore:.*link back")


@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize(("block", "choices"), [(1, 3), (2, 3), (3, 2)])
def test_attempts_counted_in_blocks_exclude_no_best_route(block, choices, feedback, monkeypatch):
    def coarse(query, lends):
        return hazard_bound.Resolution(block, min(choices, query.unreserved // block + 1))

    monkeypatch.setattr(candidates, "finest_resolution", coarse)
    for seed in range(block - 1, block + 4):
        for laws in routes_of(random_network(seed, feedback=feedback), 5)[block - 1 :: 3]:
            assert wins_by_a_hair(disjoint(laws), 5, SEMI)
        assert wins_by_a_hair(random_network(seed, feedback=feedback), 5, ANY_SCHEME[1 + seed % 2 * 2])


def test_routes_that_get_refined_tables_keep_the_best_among_them(monkeypatch):
    monkeypatch.setattr(candidates, "finest_resolution", lambda *_: hazard_bound.Resolution(6, 1))
    monkeypatch.setattr(candidates.Rivals, "admit", lambda *_: True)
    # The bound cannot tell these apart, so they are listed in this order, and the best comes last.
    routes = [(Fraction(40 - n, 100), TENTH) for n in range(8)]
    assert wins_by_a_hair(disjoint(*routes), 5, SEMI)


def test_an_unproven_allocation_leaves_the_route_unproven(monkeypatch):
    solve = Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *given: replace(solve(*given), proven_optimal=False))
    assert not arq.route(disjoint((TENTH, TENTH)), 0, 99, budget=5).proven_best


def test_a_route_too_long_to_optimise_leaves_a_doubt(monkeypatch):
    monkeypatch.setattr(limits, "OPTIMISED_HOPS", 1)
    found = arq.route(disjoint((TENTH, TENTH), ((TENTH,),)), 0, 99, budget=5)
    assert not found.proven_best and "too long to optimise" in found.notes[-1]


def test_a_budget_bound_that_ignores_lost_acks_excludes_no_best_route(monkeypatch):
    monkeypatch.setattr(bounds, "_LARGEST_WITH_ACKS", 0)
    assert all(wins_by_a_hair(random_network(seed, feedback=True), 5, FULLY) for seed in range(6))


@pytest.mark.parametrize(("scheme", "routes"), LOOK_ALIKES)
def test_dominance_alone_keeps_the_best_route(scheme, routes, monkeypatch):
    monkeypatch.setattr(candidates, "_bound", lambda *_: bounds.RouteBound())
    assert all(wins_by_a_hair(disjoint(*order), 7, scheme) for order in (routes, routes[::-1]))


def test_coarse_tables_still_prove_a_route_on_laws(monkeypatch):
    monkeypatch.setattr(hazard_bound, "TABLE_WORK", 60_000)
    rng, graph = random.Random(0), nx.DiGraph(random_network(0))
    for *_, edge in graph.edges(data=True):
        edge["link"] = arq.Gilbert(Fraction(rng.randint(1, 40), 100), rng.randint(2, 9))
    for scheme, found in arq.route(graph, 0, 4, budget=30).schemes.items():
        chains = ([graph[u][v]["link"] for u, v in pairwise(p)] for p in nx.all_simple_paths(graph, 0, 4))
        assert found.proven_best
        assert found.optimum.pdp == min(arq.optimize(links, 30, scheme=scheme).pdp for links in chains)


def test_a_poor_first_hop_costs_the_tables_nothing():
    """It needs 73 of the 80 attempts, so the tables count the other 7 one by one."""
    graph = graph_of([(0, 1, Fraction(9, 10)), *((1, 2, Fraction(1, n)) for n in (3, 4)), (2, 3, TENTH)])
    graph.add_edge(1, 3, link=arq.Gilbert(0.01, 2))
    query = bounds.RouteQuery(arcs_between(edges_of(graph), 0, 3), 0, 3, 80, math.log(5e-4), 80, Clock())
    tables = candidates.Candidates(query, to_scheme(SEMI))
    assert (tables.query.reserved, tables.bound.levels, tables.bound.block) == (73, 8, 1)
