"""Replays, and plans made from traces."""

import io
import random
import runpy
from fractions import Fraction
from itertools import pairwise, product

import networkx as nx
import numpy as np
import oracle
import pytest
from oracle import SCHEMES
from support import ROOT, as_scheme, cli, random_rule, shared_data

import symbolic_arq as arq

NETWORK, CHAIN = ROOT / "examples" / "trace.csv", ROOT / "examples" / "trace-chain.csv"
ROUTE = f"route '{NETWORK}' --source sensor --destination gateway"


def packet_by_packet(logs, q, scheme, spacing=1):
    """Send a packet from every combination of starting offsets."""
    rule, dropped = oracle.rule_of(scheme), []
    for offsets in product(*(range(len(log)) for log in logs)):
        borrowed = 0
        for hop, (log, offset, own) in enumerate(zip(logs, offsets, q, strict=True), 1):
            heard = [log[(offset + k * spacing) % len(log)] for k in range(own + borrowed)]
            if "1" not in heard:
                break
            borrowed = rule(hop, own, borrowed, heard.index("1") + 1)
        dropped.append("1" not in heard)
    return Fraction(sum(dropped), len(dropped))


@pytest.mark.parametrize("scheme", [*SCHEMES, "counter:1", random_rule(2)])
def test_a_replay_is_the_mean_over_all_offsets(scheme):
    for rng in map(random.Random, range(20)):
        logs = ["".join(rng.choices("01", k=rng.randint(4, 9))) for _ in range(rng.randint(1, 3))]
        q, spacing = [rng.randint(hop == 0, 3) for hop in range(len(logs))], rng.randint(1, 3)
        result = arq.replay(logs, q, scheme=as_scheme(scheme), spacing=spacing)
        assert result.exact == packet_by_packet(logs, q, scheme, spacing)


def test_every_way_to_give_the_traces():
    logs = ["1100011111", "0111111110"]
    flags = np.array([[digit == "1" for digit in log] for log in logs])
    graph = nx.MultiGraph(
        [(2, 1, {"link": flags[0]}), (2, 3, {"link": arq.Trace(logs[1], law="independent")})]
    )
    table = f"src,dst,received\n1,2,{logs[0]}\n2,3,{logs[1]}\n"
    results = [
        *(arq.replay(each, [2, 1]) for each in (logs, flags, list(flags), flags.astype(int).tolist())),
        arq.replay(io.StringIO("\n".join(["received", *logs])), [2, 1]),
        *(arq.replay(graph, [2, 1], path=path) for path in ([1, 2, 3], "1, 2, 3", "1 -> 2 -> 3")),
        arq.replay(io.StringIO(table), "2,1", path=[1, 2, 3]),
    ]
    assert {result.exact for result in results} == {packet_by_packet(logs, [2, 1], SCHEMES[0])}
    assert results[0].independent_pdp == arq.pdp([0.3, 0.2], [2, 1])
    assert arq.replay(logs[0], 2).exact == arq.replay(flags[0], 2).exact == Fraction(1, 5)


def test_a_flat_list_of_ones_and_zeros_is_one_trace():
    assert arq.replay([1, 0, 0, 1, 1], q=2).exact == Fraction(1, 5)


def test_a_replay_with_no_drop_says_how_little_that_shows():
    result = arq.replay(["10" * 500], 2)
    assert result.pdp == 0 and "1,000 packets can show, which is about 0.0030" in result.notes[-1]


@pytest.mark.parametrize(
    ("traces", "path", "q", "message"),
    [
        ([0.1, 0.2], None, 2, "Hop 1 is not a per-packet trace"),
        (["101", "1x1"], None, 2, "Hop 2: A trace cannot hold 'x'"),
        (nx.path_graph(2), None, 2, "Give its nodes as path"),
        (nx.path_graph(2), [0, 1], 2, "link 0 -> 1 is not a per-packet trace"),
        (nx.MultiGraph([(0, 1), (0, 1)]), [0, 1], 2, "2 links 0 -> 1"),
        (NETWORK, "sensor", 2, "two nodes or more"),
        (NETWORK, "sensor,rooof", 2, "Did you mean 'roof'"),
        (NETWORK, "roof,sensor", 2, "no link roof -> sensor"),
        (NETWORK, "sensor,roof", [2, 2], "one hop, but q has 2"),
    ],
)
def test_refusals_name_the_cause(traces, path, q, message):
    with pytest.raises(arq.InputError, match=message):
        arq.replay(traces, q, path=path)


def test_the_plan_never_sees_what_is_held_out():
    early, late = "1110" * 500, "1000" * 500
    graph = nx.MultiDiGraph([(0, 1, {"link": arq.Trace(log)}) for log in (early + late, "1100" * 1000)])
    found = arq.route(graph, 0, 1, target=0.01, hold_out=0.5)
    assert (found.links, found.optimum.q) == ((arq.Trace(early),), (2,))
    assert found.replay.exact == packet_by_packet([late], [2], SCHEMES[0]) == Fraction(1, 2)
    assert any("misses the target 0.01" in note for note in found.notes)


def test_the_route_avoids_bursts_and_holds_where_the_independent_plan_does_not():
    graph = arq.read_network(NETWORK)
    cautious, naive = (
        arq.route(graph, "sensor", "gateway", target=1e-3, hold_out=0.5, law=law)
        for law in (None, "independent")
    )
    assert ("sensor", "roof") in pairwise(naive.path) and ("sensor", "roof") not in pairwise(cautious.path)
    assert cautious.replay.pdp < 1e-3 < naive.replay.pdp
    again = arq.replay(graph, naive.optimum.q, path=naive.path, hold_out=0.5)
    assert again == naive.replay
    assert naive.optimum.pdp_by_law["independent"] == naive.optimum.pdp < naive.optimum.pdp_by_law["measured"]
    assert "proven best for the model" in cautious.notes[-1] and "independent" in naive.notes[-1]


def test_a_replay_on_few_packets_confirms_no_small_target():
    graph = nx.DiGraph([(0, 1, {"link": arq.Trace("1110" * 500)})])
    for target, doubted in ((0.01, False), (1e-4, True)):
        note = arq.route(graph, 0, 1, target=target, hold_out=0.5).notes[-2]
        assert "meets the target" in note and ("cannot confirm" in note) == doubted


def test_options_for_traces_need_traces():
    graph = nx.DiGraph([(0, 1, {"outage": 0.1})])
    with pytest.raises(arq.InputError, match="this network has none"):
        arq.route(graph, 0, 1, budget=2, hold_out=0.5)
    graph.add_edge(1, 2, link=arq.Trace("1100" * 5))
    assert arq.route(graph, 0, 1, budget=2, hold_out=0.5).replay is None
    assert any(
        "model stands in: hop 1" in n for n in arq.route(graph, 0, 2, budget=4, hold_out=0.5).replay.notes
    )


@pytest.mark.parametrize("command", [ROUTE, f"optimize --links '{CHAIN}'"])
def test_a_target_below_the_traces_reaches_the_terminal_and_the_json(command):
    text, keys = cli(f"{command} --target 1e-5").out, cli(f"{command} --target 1e-5 --json").json()
    assert "at least 299,572 packets" in text and "proven optimal for the model" in text
    assert keys["packets_needed"] == 299_572 and keys["pdp_by_law"]["independent"] in text
    assert cli(f"{command} --target 1e-2 --json").json()["packets_needed"] is None


def test_pdp_shows_the_three_laws():
    keys = cli(f"pdp --links '{CHAIN}' --q 4,2 --json").json()
    replayed = cli(f"replay --links '{CHAIN}' --q 4,2 --json").json()
    laws = {"cautious": keys["pdp"], "measured": replayed["pdp"], "independent": replayed["independent_pdp"]}
    assert keys["pdp_by_law"] == laws and laws["independent"] in cli(f"pdp --links '{CHAIN}' --q 4,2").out


def test_the_commands_agree_on_a_held_out_replay(tmp_path):
    options = "--hold-out 0.25 --spacing 2 --scheme counter:1 --json"
    plan = cli(f"{ROUTE} --budget 6 {options} --plot", tmp_path / "laws.svg").json()
    q, path = ",".join(map(str, plan["q"])), ",".join(plan["path"])
    replayed = cli(f"replay '{NETWORK}' --path {path} --q {q} {options}").json()
    assert replayed["exact"] == plan["replay"]["exact"] != "0"
    assert (plan["sent"][0], replayed["sent"][0]) == (6000, 2000)
    assert (tmp_path / "laws.svg").read_text(encoding="utf-8").count('id="axes_') == len(plan["q"])


def test_the_plot_shows_the_laws_themselves():
    from matplotlib.figure import Figure

    trace, axes = arq.Trace("1100011101" * 10), Figure().add_subplot()
    assert arq.plot_law(trace, attempts=5, ax=axes) is axes and axes.get_yscale() == "log"
    measured, cautious, independent = (line.get_ydata() for line in axes.lines)
    assert measured == pytest.approx([0.4, 0.2, 0.1])
    assert cautious == pytest.approx([float(arq.pdp(trace, n)) for n in range(1, 6)])
    assert independent == pytest.approx([0.4**n for n in range(1, 6)])
    law, powers = arq.plot_law(arq.Gilbert(0.1, 2), attempts=2, ax=Figure().add_subplot()).lines
    assert [*law.get_ydata(), *powers.get_ydata()] == pytest.approx([0.1, 0.05, 0.1, 0.01])


def test_the_examples_are_what_their_generator_writes():
    for name, text in runpy.run_path(ROOT / "examples" / "make_traces.py")["files"]().items():
        assert (ROOT / "examples" / name).read_text(encoding="utf-8") == text


def test_a_roofnet_plan_replays_as_the_packets_say():
    graph = arq.read_network(shared_data("roofnet/roofnet-1mbps.csv.gz"))
    found = arq.route(graph, 3369, 23744, target=1e-2, hold_out=0.5)

    def law(u, v):
        log = graph[u][v]["link"].received
        lost = ~log[len(log) - len(log) // 2 :]
        windows = np.logical_and.accumulate([np.roll(lost, -k) for k in range(found.optimum.budget)])
        return [Fraction(int(count), len(lost)) for count in windows.sum(axis=1)]

    assert found.proven_best
    assert found.replay.exact == oracle.pdp([law(*hop) for hop in pairwise(found.path)], found.optimum.q)


def line_with_a_shortcut(shortcut):
    graph = nx.DiGraph([(hop, hop + 1, {"link": arq.Trace("1110011111" * 40)}) for hop in range(4)])
    graph.add_edge(0, 4, **shortcut)
    return graph


@pytest.mark.parametrize("law", ["cautious", "measured", "independent"])
@pytest.mark.parametrize("log", ["1", "11111", "1" * 19, "1101"])
def test_a_handful_of_packets_wins_no_route(log, law):
    found = arq.route(line_with_a_shortcut({"link": arq.Trace(log)}), 0, 4, target=1e-2, law=law)
    assert found.path == (0, 1, 2, 3, 4) and "too few to plan on (0 -> 4)" in found.notes[0]


def test_nor_does_a_handful_in_a_table_of_counts():
    table = "src,dst,pdr,tx_count\na,b,0.5,400\nb,c,0.5,400\na,c,1,{}\n"
    few, enough = (arq.route(io.StringIO(table.format(sent)), "a", "c", budget=4) for sent in (19, 20))
    assert (few.path, enough.path) == (("a", "b", "c"), ("a", "c"))
    assert "proven best on the links kept" in few.notes[-2]
    with pytest.raises(arq.InfeasibleError, match=r"budget of 2 or more. Left out: 1 link"):
        arq.route(io.StringIO(table.format(19)), "a", "c", budget=1)


def test_a_short_trace_is_used_where_nothing_is_much_longer():
    graph = line_with_a_shortcut({"link": arq.Trace("111")})
    graph[3][4]["link"] = arq.Trace("1110111")
    found = arq.route(graph, 0, 4, budget=20)
    assert len(found.path) == 5 and any("(3 -> 4) was measured on only 7 packets" in n for n in found.notes)
    graph[3][4]["link"] = arq.Trace("111011")
    assert arq.route(graph, 0, 4, budget=20).path == (0, 4)


def test_a_link_too_short_to_split_is_left_out():
    graph = line_with_a_shortcut({"link": arq.Trace("1")})
    found = arq.route(graph, 0, 4, target=1e-2, hold_out=0.5)
    assert len(found.path) == 5 and found.notes[0] == "Left out: 1 link too short to split (0 -> 4)."
    graph.remove_edge(1, 2)
    with pytest.raises(arq.InfeasibleError, match=r"no route.*too short to split"):
        arq.route(graph, 0, 4, target=1e-2, hold_out=0.5)


def test_the_commands_take_named_columns_and_a_choice_of_link(tmp_path):
    rows = [f"{u},{v},{tick}" for u, v in ("ab", "bc") for tick in range(40) if (u, tick % 4) != ("a", 1)]
    (network := tmp_path / "network.csv").write_text("\n".join(["src,dst,tick", *rows]))
    routed = cli(f"route '{network}' --source a --destination c --budget 4 --column seq=tick --json").json()
    replayed = cli(f"replay '{network}' --path a,b,c --q 1 --column seq=tick --json").json()
    assert routed["lost"] == replayed["lost"] == [10, 0]
    chosen = cli(
        f"replay --links '{network}' --column seq=tick --column link=src --link a --q 1 --json"
    ).json()
    assert chosen["exact"] == "1/4"
