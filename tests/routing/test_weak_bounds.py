"""The search with the coarse bounds of a large network, forced on networks small enough for brute force."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product

import networkx as nx
import oracle
import pytest
from routing.networks import (
    ANY_SCHEME,
    FULLY,
    HALF,
    LOOK_ALIKES,
    SEMI,
    TENTH,
    disjoint,
    graph_of,
    least_pdp,
    random_network,
    wins_by_a_hair,
)

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.allocation.solver import Solver
from symbolic_arq.model.clock import Clock
from symbolic_arq.model.schemes import to_scheme
from symbolic_arq.routing import bounds, candidates, hazard_bound
from symbolic_arq.routing.arcs import all_arcs, arcs_between, loosened
from symbolic_arq.routing.usable_links import edges_of

pytestmark = pytest.mark.filterwarnings("ignore:.*link back")


def assert_bounds_hold(graph, budget, scheme, spare=0, reserves=True):
    """Each route stays within a limit at its own PDP, at every resolution, in tables for a larger budget."""
    network, guarantees = arcs_between(edges_of(graph), 0, max(graph)), to_scheme(scheme).guarantees
    arcs = nx.MultiDiGraph([(arc.tail, arc.head, arc, {}) for arc in all_arcs(network)])
    for edges in nx.all_simple_edge_paths(arcs, 0, max(graph)):
        path = [arc for _, _, arc in edges]
        pdp = least_pdp(tuple(arc.edge.attributes["law"] for arc in path), budget, scheme)
        if not 0 < pdp < 1:
            continue
        limit = loosened(math.log(pdp.numerator) - math.log(pdp.denominator))
        # No allocation within the limit gives this route's first hop fewer attempts.
        reserved = max(math.ceil(path[0].law.needed(limit, budget, Clock())), 0) * reserves
        query = bounds.RouteQuery(network, 0, max(graph), budget + spare, limit, budget, Clock(), reserved)
        tried = [bounds.budget_bound(query), bounds.LawBudgetBound(query)]
        for block, choices in [(1, 99), (1, 3), (2, 3), (3, 2)] * (scheme != FULLY):
            resolution = hazard_bound.Resolution(block, min(choices, query.unreserved // block + 1))
            tried.append(hazard_bound.HazardBound(query, guarantees, resolution))
        for bound in tried:
            state = bound.start(budget)
            for arc in path:
                value, state = bound.extend(state, arc)
                assert value <= limit


@pytest.mark.parametrize("feedback", [False, True])
@pytest.mark.parametrize("scheme", ANY_SCHEME[:4])
def test_no_table_exceeds_the_pdp_of_a_route(scheme, feedback):
    for seed in range(1, 12, 2) if feedback else range(12):
        assert_bounds_hold(random_network(seed, feedback=feedback), 5, scheme, seed % 3, seed % 5 > 0)


@pytest.mark.parametrize(
    "laws",
    [
        (TENTH, HALF),
        ((TENTH, TENTH, TENTH, 0), HALF),
        ((1, 1, 1, 0), HALF),
        ((TENTH, TENTH, TENTH, TENTH, 0), HALF),  # one more attempt passes on packets that bring nothing
        (oracle.Hop(TENTH, ack_loss=HALF, attempt_limit=4), HALF),
    ],
)
def test_no_table_exceeds_a_borrowers_hazard_for_any_split_within_its_blocks(laws):
    query = bounds.RouteQuery(
        arcs_between(edges_of(disjoint(laws)), 0, 99), 0, 99, 9, math.log(0.6), 9, Clock()
    )
    guarantees = to_scheme(SEMI).guarantees
    table = hazard_bound.HazardBound(query, guarantees, hazard_bound.Resolution(3, 4))
    for q in product(range(1, 7), range(4)):
        at_lender, at_borrower = oracle.walk(laws, q)[0]
        if at_lender + at_borrower <= 0.6:
            hazard = table.hazard[q[1] // 3, q[0] // 3, table.offset[0] + 1] * math.exp(table.log_unit)
            assert hazard <= -math.log1p(-at_borrower / (1 - at_lender))


def test_routes_that_get_refined_tables_keep_the_best_among_them(monkeypatch):
    monkeypatch.setattr(candidates, "finest_resolution", lambda *_: hazard_bound.Resolution(6, 1))
    monkeypatch.setattr(candidates.Rivals, "admit", lambda *_: True)
    # The bound sees only f(5), which comes too late to help. So it lists the best route last.
    routes = [((Fraction(40 - n, 100),) * 4 + (Fraction(n + 1, 100),), TENTH) for n in range(8)]
    assert wins_by_a_hair(disjoint(*routes), 5, SEMI)


def test_an_unproven_allocation_leaves_the_route_unproven(monkeypatch):
    solve = Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda *given: replace(solve(*given), proven_optimal=False))
    assert not arq.route(disjoint((TENTH, TENTH)), 0, 99, budget=5).proven_best


def test_a_route_too_long_to_optimise_leaves_a_doubt(monkeypatch):
    monkeypatch.setattr(limits, "OPTIMISED_HOPS", 1)
    found = arq.route(disjoint((TENTH, TENTH), ((TENTH,),)), 0, 99, budget=5)
    assert not found.proven_best and "too long to optimise" in found.notes[-1]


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
