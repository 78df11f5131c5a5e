"""The search against brute force, on networks of any links and under any scheme."""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import pairwise

import networkx as nx
import oracle
import pytest
from oracle import SCHEMES
from support import as_scheme, random_rule

import symbolic_arq as arq
from symbolic_arq.model.clock import Clock
from symbolic_arq.model.schemes import to_scheme
from symbolic_arq.routing import candidates, search
from symbolic_arq.routing.bounds import base as bounds
from symbolic_arq.routing.bounds import resolution
from symbolic_arq.routing.bounds.base import Question
from symbolic_arq.routing.bounds.budget import budget_bound
from symbolic_arq.routing.bounds.hazard import HazardBound
from symbolic_arq.routing.laws import loosened
from symbolic_arq.routing.network import all_arcs, edges_of, usable_network
from symbolic_arq.routing.sharing import sharing_of

SEMI, ALONE, FULLY = SCHEMES
ANY_SCHEME = [*SCHEMES, "counter:1", "counter:2", random_rule(1)]


def random_law(rng, kind):
    """An outage, or f(1), f(2), ... with flat stretches and cliffs. It may begin at 1, and end at 0."""
    if kind == "outages" or (kind == "mixed" and rng.random() < 0.5):
        return rng.choice([Fraction(rng.randint(1, 95), 100), Fraction(1, 10 ** rng.choice([1, 2, 200]))])
    factors = [1, 1, Fraction(9, 10), Fraction(1, 2), Fraction(1, 5), Fraction(1, 50)]
    factors += [0, Fraction(1, 10**120)] * (kind == "extreme")
    steps = [*rng.choices(factors, k=5), Fraction(1, 20)]
    return tuple(Fraction(math.prod(steps[:n])) for n in range(1, 7))


def graph_of(edges):
    graph = nx.MultiDiGraph()
    for u, v, law in edges:
        graph.add_edge(u, v, law=law, link=arq.FailureLaw(law) if isinstance(law, tuple) else law)
    return graph


def random_network(seed, nodes=5):
    """A line with shortcuts, a way back, and parallel links."""
    rng, kind = random.Random(seed), ["laws", "mixed", "extreme", "outages"][seed % 4]
    pairs = [*pairwise(range(nodes)), (0, 2), (1, 3), (2, 4), (2, 1), (rng.randrange(2), nodes - 1)]
    return graph_of((u, v, random_law(rng, kind)) for u, v in [*pairs, rng.choice(pairs[:4])])


@cache
def least_pdp(laws, budget, scheme):
    return oracle.optimum(laws, budget, scheme)[0]


def brute_force(graph, budget, scheme):
    paths = nx.all_simple_edge_paths(graph, 0, max(graph), cutoff=budget)
    return min(least_pdp(tuple(graph.edges[edge]["law"] for edge in path), budget, scheme) for path in paths)


def achieved(graph, found, scheme):
    laws = {edge["link"]: edge["law"] for *_, edge in graph.edges(data=True)}
    return oracle.pdp([laws[link] for link in found.links], found.optimum.q, scheme)


@pytest.mark.parametrize("seed", range(12))
def test_a_proven_route_has_the_least_pdp_of_all_routes(seed):
    graph, own = random_network(seed), ANY_SCHEME[3 + seed % 3]
    found = arq.route(graph, 0, 4, budget=5, scheme=as_scheme(own))
    assert found.optimum == found.schemes["custom" if callable(own) else own].optimum
    for scheme, each in zip([*SCHEMES, own], found.schemes.values(), strict=True):
        assert each.proven_best
        assert oracle.close(achieved(graph, each, scheme), brute_force(graph, 5, scheme), 1e-12)


@pytest.mark.parametrize("seed", range(12))
def test_a_target_gets_the_least_budget_and_then_the_least_pdp(seed):
    graph, scheme = random_network(seed), ANY_SCHEME[seed // 2]
    least = {budget: brute_force(graph, budget, scheme) for budget in range(2, 6)}
    target = least[5] * Fraction(101, 100)
    found = arq.route(graph, 0, 4, target=min(target, 1), scheme=as_scheme(scheme))
    budget = found.optimum.budget
    assert found.proven_best and least.get(budget - 1, 2) > target
    assert oracle.close(achieved(graph, found, scheme), least[budget], 1e-12) and least[budget] <= target


def bounds_for(question, scheme):
    yield budget_bound(question)
    sharing = sharing_of(to_scheme(scheme), question.budget)
    for grain, choices in [(1, question.budget + 1), (1, 3), (2, 3), (3, 2)] * (scheme != FULLY):
        yield HazardBound(question, sharing, (grain, min(choices, question.unreserved // grain + 1)))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("scheme", ANY_SCHEME[:4])
def test_no_bound_exceeds_the_pdp_of_a_route(seed, scheme):
    network = usable_network(edges_of(random_network(seed)), 0, 4)
    arcs = nx.MultiDiGraph([(arc.tail, arc.head, arc, {}) for arc in all_arcs(network)])
    for edges in nx.all_simple_edge_paths(arcs, 0, 4):
        path = [arc for _, _, arc in edges]
        pdp = least_pdp(tuple(arc.attributes["law"] for arc in path), 5, scheme)
        if 0 < pdp < 1:
            limit = loosened(math.log(pdp.numerator) - math.log(pdp.denominator))
            # No allocation within the limit gives this route's first hop fewer attempts.
            reserved = math.ceil(path[0].law.needed(limit, 5)) * (seed % 5 > 0)
            question = Question(network, 0, 4, 5 + seed % 3, limit, 5, Clock(), max(reserved, 0))
            for bound in bounds_for(question, scheme):
                state = bound.start(5)
                for arc in path:
                    value, state = bound.extend(state, arc)
                    assert value <= limit


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("bursty", [False, True])
def test_the_bound_of_a_whole_route_is_close(scheme, bursty):
    outages = [Fraction(1, 10), Fraction(1, 5), Fraction(1, 20), Fraction(1, 10)]
    laws = tuple(tuple(p / 4**n for n in range(9)) if bursty else p for p in outages)
    network = usable_network(edges_of(graph_of((hop, hop + 1, law) for hop, law in enumerate(laws))), 0, 4)
    pdp = least_pdp(laws, 9, scheme)
    bounds = bounds_for(Question(network, 0, 4, 9, math.log(pdp * 1.01), 9, Clock()), scheme)
    value = max(bound.extend(bound.start(9), next(all_arcs(network)))[0] for bound in bounds)
    assert oracle.close(math.exp(value), pdp, 0.03 if scheme == SEMI else 1e-8)


def disjoint(*routes):
    """Routes that share only their ends, 0 and 99."""
    return graph_of(
        (10 * number + hop if hop else 0, 10 * number + hop + 1 if hop + 1 < len(laws) else 99, law)
        for number, laws in enumerate(routes)
        for hop, law in enumerate(laws)
    )


ORDERS = [tuple(Fraction(n, 10) for n in tenths) for tenths in [(5, 3, 1, 4), (1, 5, 4, 3)]]


@pytest.mark.parametrize("routes", [ORDERS, ORDERS[::-1]])
def test_the_order_of_hops_matters_when_they_lend(routes):
    found = arq.route(disjoint(*routes), 0, 99, budget=7)
    assert found.proven_best and str(found.optimum.pdp) == "0.350785"


def first_hop_keeps(hop, own, borrowed, used):
    return (own + borrowed - used) * (hop > 1)


HALF, TENTH = Fraction(1, 2), Fraction(1, 10)


@pytest.mark.parametrize(
    ("scheme", "routes"),
    [
        (SEMI, ORDERS),
        ("counter:1", [(HALF, 3 * TENTH, TENTH), (TENTH, HALF, 3 * TENTH)]),
        (FULLY, [((TENTH,), TENTH), ((HALF, TENTH / 100), TENTH)]),  # laws that cross
        (first_hop_keeps, [(HALF, HALF), (0, HALF, HALF)]),  # a longer route does better
    ],
)
def test_dominance_alone_keeps_the_best_route(scheme, routes, monkeypatch):
    monkeypatch.setattr(candidates, "_bound", lambda *_: bounds.Bound())
    for graph in (disjoint(*routes), disjoint(*routes[::-1])):
        question = Question(usable_network(edges_of(graph), 0, 99), 0, 99, 7, 1e-9, 7, Clock())
        listed = candidates.Candidates(question, to_scheme(as_scheme(scheme))).routes(7, lambda: 1e-9)
        kept = [least_pdp(tuple(arc.attributes["law"] for arc in path), 7, scheme) for path in listed]
        assert min(kept) == brute_force(graph, 7, scheme)


def test_the_better_first_attempt_loses_to_the_shorter_bursts():
    graph = nx.MultiDiGraph(
        [(0, 1, {"link": arq.Gilbert(0.05, 10)}), (0, 1, {"link": arq.Gilbert(0.2, 1.5)})]
    )
    assert [str(arq.route(graph, 0, 1, budget=n).outage[0]) for n in (1, 5)] == ["0.05", "0.2"]


def test_a_route_is_found_round_the_floors():
    floor = (Fraction(6, 1000),)
    graph = graph_of([(0, 1, floor), (1, 3, floor), (0, 2, Fraction(1, 2)), (2, 3, Fraction(1, 2))])
    found = arq.route(graph, 0, 3, target=0.01)
    assert found.path == (0, 2, 3) and found.proven_best
    graph.remove_node(2)
    with pytest.raises(arq.InfeasibleError, match=r"0 -> 1 -> 3.*hop 1.*0\.006"):
        arq.route(graph, 0, 3, target=0.001)


def test_coarse_tables_still_prove_a_route_on_laws(monkeypatch):
    monkeypatch.setattr(resolution, "TABLE_WORK", 60_000)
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
    question = Question(usable_network(edges_of(graph), 0, 3), 0, 3, 80, math.log(5e-4), 80, Clock())
    tables = candidates.Candidates(question, to_scheme(SEMI))
    assert (tables.question.reserved, tables.bound.levels, tables.bound.grain) == (73, 8, 1)


def test_a_hop_that_needs_thousands_of_attempts_gets_the_best_plan_of_one_route(monkeypatch):
    monkeypatch.setattr(search, "LONG_HOP", 20)
    graph = nx.DiGraph([(0, 1, {"link": arq.Gilbert(0.1, 2)}), (1, 2, {"link": arq.Gilbert(0.1, 10)})])
    assert arq.route(graph, 0, 2, target=1e-3).proven_best
    monkeypatch.setattr(search, "FEW_LINKS", 1)
    hurried, searched = (arq.route(graph, 0, 2, target=1e-3, time_limit=limit) for limit in (None, 1000))
    assert not hurried.proven_best and "give a time limit" in hurried.notes[-1]
    assert hurried.optimum.proven_optimal and hurried.optimum.q == searched.optimum.q
    assert searched.proven_best
