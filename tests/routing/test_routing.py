import io
import math
import random
from fractions import Fraction
from itertools import islice, pairwise

import networkx as nx
import oracle
import pytest
from oracle import SCHEMES
from routing.networks import least_pdp
from support import ROOT, shared_data

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.routing import candidates, hazard_bound

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")

EXAMPLE = ROOT / "examples" / "network.csv"
PALETTES = [
    [Fraction(n, 100) for n in range(1, 60)],
    [Fraction(n, 10) for n in range(11)],
    [Fraction(1, 10), Fraction(1, 4)],
    [Fraction(n, 100) for n in range(70, 100)],
    [Fraction(n, 10**power) for n in (1, 3) for power in (1, 2, 30, 200)],
]


def random_network(seed, nodes=6):
    """A line with shortcuts, which are the worse the further they reach."""
    rng, graph = random.Random(seed), nx.DiGraph()
    palette = PALETTES[seed % len(PALETTES)]
    for u in range(nodes):
        for v in range(nodes):
            if v == u + 1:
                graph.add_edge(u, v, outage=rng.choice([p for p in palette if p < 1]))
            elif u != v and rng.random() < 1.2 / abs(u - v):
                graph.add_edge(u, v, outage=max(rng.choices(palette, k=abs(u - v))))
    return graph


def outages(graph, path):
    return [graph[u][v]["outage"] for u, v in pairwise(path)]


def brute_force(graph, budget, scheme):
    paths = nx.all_simple_paths(graph, 0, len(graph) - 1, cutoff=budget)
    return {tuple(path): least_pdp(tuple(outages(graph, path)), budget, scheme) for path in paths}


def achieved(graph, found):
    return oracle.pdp(outages(graph, found.path), found.optimum.q, found.optimum.scheme)


def graph_of(*edges, kind=nx.DiGraph):
    return kind([(u, v, {"outage": outage}) for u, v, outage in edges])


@pytest.mark.parametrize("seed", range(10))
def test_a_proven_route_has_the_least_pdp_of_all_routes(seed):
    graph, budget = random_network(seed), 5 + seed % 2
    for scheme, found in arq.route(graph, 0, 5, budget=budget).schemes.items():
        assert found.proven_best
        assert achieved(graph, found) == min(brute_force(graph, budget, scheme).values())


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_target_gets_the_least_budget_and_then_the_least_pdp(seed, scheme):
    graph = random_network(100 + seed, nodes=5)
    least = [min(brute_force(graph, budget, scheme).values(), default=1) for budget in range(1, 7)]
    target = least[-1] if seed % 2 else (least[-1] + least[-3]) / 2  # met exactly, or with room
    budget = next(budget for budget, pdp in enumerate(least, 1) if pdp <= target)
    found = arq.route(graph, 0, 4, target=target, scheme=scheme)
    assert (found.optimum.budget, achieved(graph, found), found.proven_best) == (
        budget,
        least[budget - 1],
        True,
    )


def test_a_route_that_is_not_the_best_is_never_called_proven():
    beaten = 0
    for seed in range(6):
        graph = random_network(300 + seed, nodes=5)
        for scheme, found in arq.route(graph, 0, 4, budget=6, candidates=1).schemes.items():
            assert found.routes_tried == 1
            if achieved(graph, found) > min(brute_force(graph, 6, scheme).values()):
                beaten += 1
                assert not found.proven_best
                assert "best of 1 candidate," in found.notes[-1]
    assert beaten


def test_schemes_can_prefer_different_routes():
    graph = graph_of(("a", "b", "0.1"), ("b", "c", "0.1"), ("a", "c", "0.25"))
    schemes = arq.route(graph, "a", "c", budget=8).schemes
    assert [schemes[name].path for name in SCHEMES] == [("a", "b", "c"), ("a", "c"), ("a", "b", "c")]


def test_the_ties_of_a_grid_do_not_stop_the_proof():
    grid = nx.grid_2d_graph(7, 7)
    nx.set_edge_attributes(grid, 0.9, "pdr")
    found = arq.route(grid, "(0, 0)", (6, 6), target=1e-4)
    assert all(each.proven_best and len(each.path) == 13 for each in found.schemes.values())
    assert found.optimum.budget == arq.optimize([0.1] * 12, target=1e-4).budget


def test_channels_are_routed_far_below_the_range_of_floats():
    graph = nx.Graph()
    for u, v, snr_db in [(0, 1, 20), (1, 3, 20), (0, 2, 25), (2, 3, 18), (0, 3, 5), (1, 2, 30)]:
        graph.add_edge(u, v, link=arq.Rician(los=0.999, snr_db=snr_db))
    for scheme, found in arq.route(graph, 0, 3, budget=7).schemes.items():
        chains = [[graph[u][v]["link"] for u, v in pairwise(p)] for p in nx.all_simple_paths(graph, 0, 3)]
        assert (
            found.optimum.pdp == min(arq.optimize(links, 7, scheme=scheme).pdp for links in chains) < 1e-320
        )
        assert found.proven_best


def test_a_budget_larger_than_the_tables_is_still_proven(monkeypatch):
    monkeypatch.setattr(hazard_bound, "TABLE_WORK", 100_000)
    graph = random_network(5)
    for scheme, found in arq.route(graph, 0, 5, budget=45).schemes.items():
        paths = nx.all_simple_paths(graph, 0, 5)
        least = min(arq.optimize(outages(graph, path), 45, scheme=scheme).pdp for path in paths)
        assert found.proven_best and oracle.close(found.optimum.pdp, least, 1e-12)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    stopped = arq.route(EXAMPLE, "sensor", "gateway", budget=12, time_limit=0)
    assert not stopped.proven_best and "not proven best (time limit)" in stopped.notes[-2]
    monkeypatch.setattr(candidates, "PARTIAL_ROUTES", 1)
    cut = arq.route(EXAMPLE, "sensor", "gateway", budget=12)
    assert not cut.proven_best and cut.routes_tried > 1


def test_a_route_meets_its_target_even_when_time_runs_out():
    hurried = arq.route(EXAMPLE, "sensor", "gateway", target=1e-9, time_limit=0)
    assert hurried.optimum.pdp <= 1e-9 and not hurried.proven_best


def test_notes_name_bounded_hops_and_state_independence_once():
    trace = "src,dst,pdr,tx_count\na,b,0.9,200\nb,c,1,200\n"
    found = arq.route(io.StringIO(trace), "a", "c", budget=4)
    assert [note[:34] for note in found.notes if note.startswith("Hop")] == [
        "Hop 2 (b -> c) lost none of 200 pa"
    ]
    assert sum("independent" in note for note in found.notes) == 1
    assert oracle.close(found.outage[1], 1 - 0.05 ** (1 / 200), 1e-5)
    everywhere = arq.route(arq.read_network(io.StringIO(trace), confidence=0.99), "a", "c", budget=4)
    assert "On hop 1, the outage is an upper bound at 99% confidence." in everywhere.notes


def test_a_graph_is_taken_as_given_and_left_unchanged():
    graph = graph_of((1, 2, 0.5), (2, 1, 0), (2, 3, 0.1), (3, 3, 0.1), kind=nx.MultiGraph)
    before, seen = graph.copy(), []
    found = arq.route(graph, "3", " 1 ", budget=2, progress=lambda done, total: seen.append(done / total))
    assert (found.path, str(found.optimum.pdp)) == ((3, 2, 1), "0.1")
    assert "Hop 2 (2 -> 1) is given as perfect" in found.notes[0]
    assert nx.utils.graphs_equal(graph, before)
    assert seen == sorted(seen) and seen[-1] == 1


def test_the_extreme_targets():
    graph = graph_of((0, 1, 0), (1, 2, 0), (0, 2, "1e-9"))
    assert arq.route(graph, 0, 2, target=0).path == (0, 1, 2)
    assert arq.route(graph, 0, 2, target=1).path == (0, 2)


def test_a_scheme_that_cannot_meet_the_target_holds_its_error():
    found = arq.route(graph_of((0, 1, 0.1), (1, 2, 0.1)), 0, 2, target=1e-5, budget=7)
    assert "needs 12" in str(found.schemes["non-cooperative"])
    assert found.schemes["semi-cumulative"].optimum == found.optimum


LINE = graph_of(("roof", "mast", 0.1), ("mast", "gate", 0.1), ("gate", "pit", 1), ("x", "y", 0.5))


@pytest.mark.parametrize(
    ("graph", "ends", "options", "message"),
    [
        (LINE, ("Roof", "gate"), {}, "Unknown source 'Roof'. Did you mean 'roof'"),
        (LINE, ("roof", []), {}, "Unknown destination"),
        (LINE, ("roof", "roof"), {}, "both 'roof'"),
        (LINE, ("gate", "roof"), {}, "one-way"),
        (LINE, ("roof", "pit"), {}, "all attempts fail"),
        (LINE, ("roof", "x"), {}, "no chain of links"),
        (LINE, ("roof", "gate"), {"budget": 1}, "budget of 2 or more"),
        (LINE, ("roof", "gate"), {"budget": None}, "a budget or a target"),
        (LINE, ("roof", "gate"), {"target": 1e-9}, "roof -> mast -> gate, needs 11"),
        (LINE, ("roof", "gate"), {"target": 0}, "target above 0"),
        (LINE, ("roof", "gate"), {"candidates": limits.ROUTE_CANDIDATES + 1}, "past the limit"),
        (nx.Graph(), (0, 1), {}, "0 nodes"),
        (nx.path_graph(2), (0, 1), {}, "edge 0 -> 1 needs exactly one"),
        (graph_of((0, 1, float("nan"))), (0, 1), {}, "edge 0 -> 1 must be a finite number"),
        (nx.Graph([(0, 1, {"outage": 0.1, "pdr": 0.8})]), (0, 1), {}, "do not add up"),
        (graph_of(("1.0", "1.00", 0.1)), (1, "1.0"), {}, "any of 2 nodes"),
        (42, (0, 1), {}, "Give a path"),
    ],
)
def test_refusals_name_the_cause(graph, ends, options, message):
    with pytest.raises(arq.ArqError, match=message):
        arq.route(graph, *ends, **{"budget": 5, **options})


def test_limits_from_both_sides(monkeypatch):
    monkeypatch.setattr(limits, "NETWORK_LINKS", 4)
    assert arq.route(LINE, "x", "y", budget=1, candidates=limits.ROUTE_CANDIDATES).proven_best
    monkeypatch.setattr(limits, "NETWORK_LINKS", 3)
    with pytest.raises(arq.LimitError, match="more than 3 links"):
        arq.route(LINE, "x", "y", budget=1)


def test_grenoble_is_proven_and_no_short_route_beats_it():
    graph = arq.read_network(shared_data("k7/grenoble.k7.gz"))
    found = arq.route(graph, 23, 0, target=1e-5)
    attempts = lambda u, v, edge: 0.5 - 1 / math.log10(edge["outage"])  # noqa: E731
    ties = list(islice(nx.shortest_simple_paths(graph, "23", "0", attempts), 10))
    for scheme, each in found.schemes.items():
        pdp = achieved(graph, each)
        assert each.proven_best and pdp <= Fraction(1, 10**5)
        for path in ties:
            tie = arq.optimize(outages(graph, path), each.optimum.budget, scheme=scheme)
            assert oracle.pdp(outages(graph, path), tie.q, scheme) >= pdp
