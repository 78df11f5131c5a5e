"""Routes and replays whose ACKs travel on the link back."""

import io
import random
from fractions import Fraction
from itertools import pairwise, product

import networkx as nx
import oracle
import pytest
from oracle import SCHEMES
from support import cli

import symbolic_arq as arq

TENTH = Fraction(1, 10)
# From a, the short way to d is by b, which a can hardly hear.
ONE_WAY = "src,dst,pdr\na,b,0.9\nb,a,0.05\nb,d,0.9\nd,b,0.9\na,c,0.88\nc,a,0.9\nc,d,0.88\nd,c,0.9\n"


def packet_by_packet(logs, backs, q, scheme, limit):
    """Send a packet from every combination of offsets, on the links and on the links back."""
    rule, dropped = oracle.rule_of(scheme), []
    for offsets in product(
        *(product(range(len(log)), range(len(back))) for log, back in zip(logs, backs, strict=True))
    ):
        borrowed = 0
        for hop, (log, back, (data_at, ack_at), own) in enumerate(
            zip(logs, backs, offsets, q, strict=True), 1
        ):
            arrived = heard = False
            used = 0
            while used < min(own + borrowed, limit) and not heard:
                arrived = arrived or log[(data_at + used) % len(log)] == "1"
                heard = arrived and back[ack_at % len(back)] == "1"
                used, ack_at = used + 1, ack_at + arrived
            if not arrived:
                break
            borrowed = rule(hop, own, borrowed, used)
        dropped.append(not arrived)
    return Fraction(sum(dropped), len(dropped))


@pytest.mark.parametrize("scheme", [*SCHEMES, "counter:1"])
def test_a_replay_with_acks_is_the_mean_over_all_offsets(scheme):
    for rng in map(random.Random, range(8)):
        logs, backs = (["".join(rng.choices("01", k=rng.randint(2, 5))) for _ in range(3)] for _ in "ab")
        q, limit, graph = (
            [rng.randint(hop == 0, 4) + 1 for hop in range(3)],
            rng.choice([3, 99]),
            nx.DiGraph(),
        )
        for hop, (log, back) in enumerate(zip(logs, backs, strict=True)):
            graph.add_edge(hop, hop + 1, link=arq.Trace(log))
            if "1" in back:  # a link that was never heard is not listed
                graph.add_edge(hop + 1, hop, link=arq.Trace(back))
        routed = arq.replay(graph, q, path=range(4), scheme=scheme, acks=True, attempt_limit=limit)
        assert routed.exact == packet_by_packet(logs, backs, q, scheme, limit)
        assert arq.replay(routed.links, q, scheme=scheme).exact == routed.exact


def test_the_route_avoids_a_link_whose_acks_are_lost():
    found = arq.route(io.StringIO(ONE_WAY), "a", "d", budget=7, acks=True)
    hop = oracle.Hop(Fraction(12, 100), ack_loss=TENTH)
    assert (found.path, found.proven_best) == (("a", "c", "d"), True)
    assert oracle.close(found.optimum.pdp, oracle.optimum([hop, hop], 7)[0], 1e-14)
    assert found.schemes["non-cooperative"].path == ("a", "b", "d")  # which lends nothing anyway
    replayed = arq.replay(io.StringIO(ONE_WAY), found.optimum.q, path=found.path, acks=True)
    assert replayed.exact == oracle.pdp([hop, hop], found.optimum.q)


def test_without_acks_a_nearly_dead_way_back_is_a_warning():
    with pytest.warns(arq.InputWarning, match=r"1 \(a -> b\).*loses 95%.*--acks"):
        found = arq.route(io.StringIO(ONE_WAY), "a", "d", budget=7)
    assert found.path == ("a", "b", "d") and sum("link back" in note for note in found.notes) == 1
    quiet = arq.route(io.StringIO(ONE_WAY), "c", "d", budget=7)
    assert not any("link back" in note for note in quiet.notes)


@pytest.mark.parametrize(("row", "why"), [("", "has no link back"), ("b,a,0\n", "has a dead link back")])
def test_with_no_way_back_a_hop_lends_nothing(row, why):
    found = arq.route(
        io.StringIO(f"src,dst,pdr\na,b,0.9\nb,c,0.9\nc,b,0.9\n{row}"), "a", "c", budget=6, acks=True
    )
    assert {str(each.optimum.pdp) for each in found.schemes.values()} == {"0.001999"}
    assert any(f"Hop 1 (a -> b) {why}" in note for note in found.notes)


@pytest.mark.parametrize("feedback", [{"acks": True}, {"ack_loss": 0.3}])
def test_an_etx_has_its_acks_counted_already(feedback):
    graph = arq.read_network(io.StringIO("src,dst,etx\na,b,1.25\nb,a,1.25\nb,c,2\nc,b,2\n"))
    found = arq.route(graph, "a", "c", budget=8, **feedback)
    assert found.optimum.pdp == arq.optimize([0.2, 0.5], 8).pdp
    assert found.links == (Fraction(1, 5), Fraction(1, 2))
    assert any("hops 1, 2, the outage counts lost ACKs already" in note for note in found.notes)


def test_which_link_carries_the_acks():
    def ack_loss(graph):
        return arq.route(graph, 0, 1, budget=1, acks=True).links[0].ack_loss

    edges = [(0, 1, {"outage": 0.1}), (1, 0, {"outage": 0.3}), (1, 0, {"outage": 0.2})]
    assert (ack_loss(nx.MultiGraph(edges)), ack_loss(nx.MultiDiGraph(edges))) == (TENTH, 2 * TENTH)
    assert ack_loss(nx.Graph([(0, 1, {"link": arq.Hop(0.1, ack_loss=0.5)})])) == 5 * TENTH
    assert ack_loss(nx.Graph([(0, 1, {"link": arq.Hop(0.1, attempt_limit=2)})])) == TENTH


def test_the_plan_never_sees_the_acks_that_are_held_out():
    data, early, late = "1110" * 50, "1" * 100, "1000" * 25
    graph = nx.DiGraph()
    graph.add_edges_from(pairwise(range(3)), link=arq.Trace(data))
    graph.add_edge(1, 0, link=arq.Trace(early + late))
    found = arq.route(graph, 0, 2, budget=4, hold_out=0.5, acks=True, law="measured")
    assert found.links[0].ack_loss == arq.Trace(early, law="measured") and found.optimum.q == (2, 2)
    again = arq.replay(graph, [3, 1], path=found.path, hold_out=0.5, acks=True)
    assert again.links == found.replay.links
    assert again.exact == packet_by_packet(["1110"] * 2, ["1000", "0"], [3, 1], SCHEMES[0], 9) > 0


def test_settings_reach_every_link_and_a_floor_is_named():
    graph = nx.DiGraph([(0, 1, {"outage": 0.1}), (1, 2, {"outage": 0.1}), (0, 2, {"outage": 0.3})])
    settings = {"ack_loss": TENTH, "false_ack": TENTH**3, "attempt_limit": 4}
    found, hop = arq.route(graph, 0, 2, budget=12, **settings), oracle.Hop(TENTH, **settings)
    assert found.path == (0, 1, 2) and oracle.close(
        found.optimum.pdp, oracle.optimum([hop] * 2, 12)[0], 1e-14
    )
    with pytest.raises(arq.InfeasibleError, match=r"most promising route, 0 -> 1 -> 2.*limit of 4"):
        arq.route(graph, 0, 2, target=1e-5, attempt_limit=4)


def test_the_commands(tmp_path):
    (network := tmp_path / "network.csv").write_text(ONE_WAY)
    route = f"route '{network}' --source a --destination d --reliability 99.9%"
    warned = cli(route)
    assert "loses 95%" in warned.err and "loses 95%" not in warned.out
    plan = cli(f"{route} --acks --attempt-limit 5 --json").json()
    assert (plan["path"], plan["ack_loss"]) == (["a", "c", "d"], ["0.1", "0.1"])
    assert "ACK loss" in cli(f"{route} --acks").out
    q = ",".join(map(str, plan["q"]))
    assert (
        cli(f"replay '{network}' --path a,c,d --q {q} --acks --attempt-limit 5,5 --json").json()["pdp"]
        == plan["pdp"]
    )
    assert "Choose one" in cli(f"{route} --acks --ack-loss 0.1").err
    assert "no links back" in cli(f"replay --links '{network}' --q 2 --acks").err
    assert "above 1/2" in cli(f"route '{network}' --source c --destination d --target 99.9%").err
