"""The search against brute force, on networks of any links and under any scheme."""

from fractions import Fraction
from itertools import product

import networkx as nx
import oracle
import pytest
from oracle import SCHEMES
from routing.networks import (
    ALONE,
    ANY_SCHEME,
    FULLY,
    HALF,
    LOOK_ALIKES,
    ORDERS,
    SEMI,
    TENTH,
    achieved,
    against_a_decoy,
    brute_force,
    disjoint,
    graph_of,
    least_pdp,
    random_network,
    routes_of,
    wins_by_a_hair,
)
from support import as_scheme

import symbolic_arq as arq

pytestmark = pytest.mark.filterwarnings("ignore:.*link back")
some_networks = pytest.mark.parametrize(
    ("seed", "feedback"), [*product(range(12), [False]), *product(range(1, 12, 2), [True])]
)
with_and_without_feedback = pytest.mark.parametrize("feedback", [False, True])


@some_networks
def test_a_proven_route_has_the_least_pdp_of_all_routes(seed, feedback):
    graph, own = random_network(seed, feedback=feedback), ANY_SCHEME[3 + seed % 3]
    found = arq.route(graph, 0, 4, budget=5, scheme=as_scheme(own))
    assert found.optimum == found.schemes["custom" if callable(own) else own].optimum
    for scheme, each in zip([*SCHEMES, own], found.schemes.values(), strict=True):
        assert each.proven_best
        assert oracle.close(achieved(graph, each, scheme), brute_force(graph, 5, scheme), 1e-12)


@some_networks
def test_a_target_gets_the_least_budget_and_then_the_least_pdp(seed, feedback):
    graph, scheme = random_network(seed, feedback=feedback), ANY_SCHEME[seed // 2]
    least = {budget: brute_force(graph, budget, scheme) for budget in range(2, 6)}
    target = least[5] * Fraction(101, 100)
    found = arq.route(graph, 0, 4, target=min(target, 1), scheme=as_scheme(scheme))
    budget = found.optimum.budget
    assert found.proven_best and least.get(budget - 1, 2) > target
    assert oracle.close(achieved(graph, found, scheme), least[budget], 1e-12) and least[budget] <= target


@with_and_without_feedback
@pytest.mark.parametrize("scheme", ANY_SCHEME[:4])
def test_no_bound_exceeds_the_pdp_of_a_route(scheme, feedback):
    for seed in range(4 * (scheme != SEMI), 8):
        graph = random_network(seed, feedback=feedback)
        assert wins_by_a_hair(graph, 5, scheme)
        for laws in routes_of(graph, 5)[seed % 3 :: 3]:
            assert wins_by_a_hair(disjoint(laws), 5, scheme)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("kind", ["independent", "bursty", "with lost ACKs"])
def test_the_bound_of_a_whole_route_is_close(scheme, kind):
    """So close that a route a little worse than the decoy is never optimised, and yet below its PDP."""
    laws = {
        "independent": lambda p: p,
        "bursty": lambda p: tuple(p / 4**n for n in range(9)),
        "with lost ACKs": lambda p: oracle.Hop(p, ack_loss=3 * TENTH),
    }[kind]
    # Without cooperation, the decoy is the first guess only if the route wastes no attempt.
    outages = [TENTH**2] * 3 if scheme == ALONE else [TENTH, TENTH * 2, TENTH / 2, TENTH]
    laws = tuple(map(laws, outages))
    slack = ({SEMI: 0.06, FULLY: 0.2} if kind == "with lost ACKs" else {SEMI: 0.03}).get(scheme, 1e-7)
    _, found = against_a_decoy(disjoint(laws), least_pdp(laws, 9, scheme) * Fraction(1 - slack), 9, scheme)
    assert (found.path, found.routes_tried, found.proven_best) == ((0, 99), 1, True)
    assert wins_by_a_hair(disjoint(laws), 9, scheme)


@pytest.mark.parametrize("routes", [ORDERS, ORDERS[::-1]])
def test_the_order_of_hops_matters_when_they_lend(routes):
    found = arq.route(disjoint(*routes), 0, 99, budget=7)
    assert found.proven_best and str(found.optimum.pdp) == "0.350785"


@pytest.mark.parametrize(("scheme", "routes"), LOOK_ALIKES)
def test_dominance_keeps_the_best_route(scheme, routes):
    assert all(wins_by_a_hair(disjoint(*order), 7, scheme) for order in (routes, routes[::-1]))


@pytest.mark.parametrize("crossing", range(2, 8))
@pytest.mark.parametrize("margin", [TENTH, TENTH**12])
def test_a_parallel_link_that_is_better_at_one_attempt_only_is_kept(crossing, margin):
    """The second link is worse until the last attempt that the budget allows, and there it is better."""
    steady = tuple(TENTH / n for n in range(1, crossing + 1))
    late = (*(2 * f for f in steady[:-1]), steady[-1] * (1 - margin))
    found = arq.route(graph_of([(0, 1, steady), (0, 1, late)]), 0, 1, budget=crossing)
    assert found.proven_best and found.links == (arq.FailureLaw(late),)


@pytest.mark.parametrize("slow", [oracle.Hop(TENTH, ack_loss=1), oracle.Hop(TENTH, ack_loss=(TENTH,))])
def test_a_parallel_link_that_hears_its_acks_sooner_is_kept(slow):
    graph = graph_of([(0, 1, slow), (0, 1, oracle.Hop(TENTH * 11 / 10, ack_loss=TENTH)), (1, 2, TENTH)])
    assert all(wins_by_a_hair(graph, 7, scheme) for scheme in (SEMI, FULLY))


def test_under_a_rule_of_ones_own_a_worse_parallel_link_is_kept():
    def rule(hop, own, borrowed, used):
        return (own + borrowed - used) * (used == 2 if hop == 1 else borrowed > 0)

    graph = graph_of([(0, 1, (0,)), (0, 1, (1, 0)), (1, 2, HALF), (2, 3, HALF)])
    found = arq.route(graph, 0, 3, budget=9, scheme=as_scheme(rule))
    assert (found.outage[0], str(found.optimum.pdp), found.proven_best) == (1, "0.0625", True)


def test_a_route_that_meets_the_target_exactly_is_not_lost_to_rounding():
    graph = graph_of([(0, 1, TENTH), (1, 2, TENTH), (0, 2, Fraction(1, 4))])
    found = arq.route(graph, 0, 2, target=least_pdp((TENTH, TENTH), 5, FULLY), scheme=FULLY)
    assert (found.path, found.optimum.budget) == ((0, 1, 2), 5)


def test_a_route_with_one_attempt_for_each_hop_is_not_too_long():
    assert wins_by_a_hair(disjoint(((TENTH,), TENTH)), 2, SEMI)


def test_the_better_first_attempt_loses_to_the_shorter_bursts():
    graph = nx.MultiDiGraph(
        [(0, 1, {"link": arq.Gilbert(0.05, 10)}), (0, 1, {"link": arq.Gilbert(0.2, 1.5)})]
    )
    assert [str(arq.route(graph, 0, 1, budget=n).outage[0]) for n in (1, 5)] == ["0.05", "0.2"]


@pytest.mark.filterwarnings("ignore:.*floats")
def test_links_with_harq_shadowing_and_a_law_of_the_snr_are_routed():
    graph = nx.DiGraph()
    graph.add_edge(0, 1, link=arq.Rician(0.5, snr_db=8, rate=2, combining="ir"))
    graph.add_edge(1, 2, link=arq.FailureLaw(lambda n, snr: TENTH**n, snr_db=10))
    graph.add_edge(0, 2, link=arq.Rayleigh(snr_db=14, shadowing_db=6))
    for budget, path in ((2, (0, 2)), (7, (0, 1, 2))):
        found = arq.route(graph, 0, 2, budget=budget, digits=6)
        chains = [graph[0][1]["link"], graph[1][2]["link"]], [graph[0][2]["link"]]
        assert (found.path, found.proven_best) == (path, True)
        assert found.optimum.pdp == min(arq.optimize(links, budget, digits=6).pdp for links in chains)


def test_a_route_is_found_round_the_floors():
    floor = (Fraction(6, 1000),)
    graph = graph_of([(0, 1, floor), (1, 3, floor), (0, 2, Fraction(1, 2)), (2, 3, Fraction(1, 2))])
    found = arq.route(graph, 0, 3, target=0.01)
    assert found.path == (0, 2, 3) and found.proven_best
    graph.remove_node(2)
    with pytest.raises(arq.InfeasibleError, match=r"0 -> 1 -> 3.*hop 1.*0\.006"):
        arq.route(graph, 0, 3, target=0.001)


def test_a_route_is_found_round_floors_that_nothing_announces():
    """Each link of the short route meets the target alone, but not both together."""
    levelling = arq.FailureLaw(lambda n: Fraction(6, 1000) + TENTH ** (n + 2))
    graph = nx.DiGraph([(0, 1), (1, 3), (0, 2), (2, 3)])
    nx.set_edge_attributes(graph, {edge: HALF if 2 in edge else levelling for edge in graph.edges}, "link")
    found = arq.route(graph, 0, 3, target=0.01)
    assert (found.path, found.proven_best) == ((0, 2, 3), True)
    assert found.optimum.q == arq.optimize([HALF, HALF], target=0.01).q
    # With attempts to spare, the first of these is the best. The second meets the target with fewer.
    graph = nx.MultiDiGraph(graph)
    graph.add_edges_from((0, 3, {"link": link}) for link in (HALF, arq.FailureLaw([1, 1, 1, 1, "0.009"])))
    assert {each.optimum.q for each in arq.route(graph, 0, 3, target=0.01).schemes.values()} == {(5,)}


@pytest.mark.parametrize(("budget", "most"), [(None, 16), (5, 5), (10, 10), (10_000, 16)])
def test_no_law_is_read_past_the_budget_or_far_past_the_need(budget, most):
    read = []

    def law(floor):
        return arq.FailureLaw(lambda n: read.append(n) or floor + TENTH**n)

    edges = [(0, 1, law(TENTH**3)), (1, 2, TENTH), (0, 2, law(TENTH))]
    graph = nx.DiGraph([(u, v, {"link": link}) for u, v, link in edges])
    found = arq.route(graph, 0, 2, target=0.0015, budget=budget)
    assert (found.optimum.q, str(found.optimum.pdp), found.proven_best) == ((4, 1), "0.0014599", True)
    assert max(read) <= most


def test_a_budget_that_is_too_small_is_refused_without_reading_past_it():
    link = arq.FailureLaw(lambda n: [HALF, TENTH, TENTH / 2][n - 1])
    with pytest.raises(arq.InfeasibleError, match=r"budget of 3. The best, 0 -> 1, reaches a PDP of 0\.05"):
        arq.route(nx.DiGraph([(0, 1, {"link": link})]), 0, 1, target=0.01, budget=3)


def test_a_law_that_never_meets_the_target_is_read_only_until_the_time_limit():
    read = []
    link = arq.FailureLaw(lambda n: read.append(n) or TENTH + TENTH**n)
    with pytest.raises(arq.InfeasibleError, match="time limit"):
        arq.route(
            nx.DiGraph([(0, 1, {"link": link}), (1, 2, {"link": TENTH})]), 0, 2, target=0.01, time_limit=0
        )
    assert max(read) < 20_000


def test_a_hop_that_needs_thousands_of_attempts_gets_the_best_plan_of_one_route():
    graph = nx.DiGraph([(0, 1, {"link": arq.Gilbert(0.1, 450)})])
    assert arq.route(graph, 0, 1, target=1e-3).proven_best
    graph.add_edges_from((0, dead_end, {"outage": HALF}) for dead_end in range(2, 32))
    hurried, searched = (arq.route(graph, 0, 1, target=1e-3, time_limit=limit) for limit in (None, 1000))
    assert not hurried.proven_best and "give a time limit" in hurried.notes[-1]
    assert hurried.optimum.proven_optimal and hurried.optimum.q == searched.optimum.q
    assert searched.proven_best
