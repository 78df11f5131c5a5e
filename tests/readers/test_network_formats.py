"""Graphs as networkx writes them, and the maps of community meshes."""

import io
import json
import warnings
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from support import cli

import symbolic_arq as arq
from symbolic_arq import limits

pytestmark = pytest.mark.filterwarnings("error::symbolic_arq.InputWarning")
EDGES = [("b", "a", {"pdr": 0.99}), ("b", "c", {"pdr": np.float64(0.99)}), ("a", "c", {"pdr": 0.3})]
WRITERS = {
    "node-link": lambda graph: json.dumps(nx.node_link_data(graph)),
    "graphml": lambda graph: "\n".join(nx.generate_graphml(graph)),
    "edge list": lambda graph: "\n".join(nx.generate_edgelist(graph)),
    "tabbed edge list": lambda graph: "\n".join(nx.generate_edgelist(graph, "\t")),
}


def read(content, **options):
    return arq.read_network(
        io.StringIO(content if isinstance(content, str) else json.dumps(content)), **options
    )


def pdrs(content, **options):
    return {u + v: float(1 - lost) for u, v, lost in read(content, **options).edges(data="measured")}


def notes(content, **options):
    return " ".join(read(content, **options).graph["notes"])


def routed(tmp_path, content, options):
    (path := tmp_path / "network").write_text(content if isinstance(content, str) else json.dumps(content))
    return cli(f"route {options} --json", path).json()


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_an_undirected_graph_is_routed_both_ways(name, tmp_path):
    found = routed(tmp_path, WRITERS[name](nx.Graph(EDGES)), "--source c --destination a --budget 4")
    assert (found["path"], float(found["pdp"])) == (["c", "b", "a"], 3.97e-6)
    assert ("does not say whether" in str(found["notes"])) == ("edge list" in name)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("name", WRITERS)
def test_a_directed_graph_keeps_its_directions_and_the_best_of_parallel_links(name):
    graph = nx.MultiDiGraph([*EDGES, ("c", "a", {"pdr": 0.5}), ("c", "a", {"pdr": 0.7}), ("c", "d", {})])
    assert pdrs(WRITERS[name](graph)) == {"ba": 0.99, "bc": 0.99, "ac": 0.3, "ca": 0.7}
    assert "1 row without a measurement" in notes(WRITERS[name](graph))


def test_the_direction_is_assumed_aloud_or_given():
    edges, bare = "a b {'pdr': 0.9}\n", {"nodes": [], "links": [{"source": "a", "target": "b", "pdr": 0.9}]}
    for content, assumed in [(edges, "two-way"), (bare, "one-way")]:
        with pytest.warns(arq.InputWarning, match=f"taken as {assumed}"):
            assert len(pdrs(content)) == 1 + (assumed == "two-way")
        assert pdrs(content, direction="one-way") == {"ab": 0.9}
    assert pdrs("src,dst,pdr\na,b,0.9\nb,a,0.5\nb,c,0.8\n", direction="two-way") == {
        "ab": 0.9,
        "ba": 0.5,
        "bc": 0.8,
        "cb": 0.8,
    }


@pytest.mark.parametrize(
    "content", ["a b 0.25\n", "a b {'weight': 0.25}\n", "source,target,weight\na,b,0.25\n"]
)
def test_weights_are_read_only_as_what_the_user_says_they_are(content):
    with pytest.raises(arq.InputError, match="--quality"):
        read(content)
    assert pdrs(content, quality="outage", direction="one-way") == {"ab": 0.75}


def test_graphml_defaults_and_nodes_that_are_tuples():
    graph = nx.DiGraph([((0, 0), (0, 1))], edge_default={"pdr": 0.5})
    graph.add_edge((0, 1), (1, 1), pdr=0.9)
    assert pdrs(WRITERS["graphml"](graph)) == {"(0, 0)(0, 1)": 0.5, "(0, 1)(1, 1)": 0.9}
    assert pdrs(WRITERS["edge list"](graph), direction="one-way") == {"(0, 1)(1, 1)": 0.9}


def test_graphml_in_the_code_page_that_it_declares():
    nx.write_graphml(nx.DiGraph([("Омск", "b", {"pdr": 0.9})]), saved := io.BytesIO(), encoding="cp1251")
    graph = arq.read_network(io.BytesIO(saved.getvalue()))
    assert (list(graph), graph.graph["notes"]) == (["Омск", "b"], ())


def test_braces_in_a_title_do_not_make_an_edge_list():
    assert pdrs("Campaign {May}\nsrc,dst,pdr\na,b,0.9\n") == {"ab": 0.9}


def test_a_column_that_says_undirected_is_pointed_out():
    with pytest.warns(arq.InputWarning, match="not used: 'Type'"):
        read("Source,Target,Type,pdr\na,b,Undirected,0.9\n")


def test_a_bound_says_how_much_it_changed():
    content = "src,dst,pdr,sent\na,b,1,10\nb,c,1,100\n"
    assert f"about {1 - 0.05**0.1:.3g}." in notes(content)
    assert f"about {1 - 0.5**0.1:.3g}." in notes(content, confidence=0.5)


def test_a_network_takes_the_papers_symbols():
    assert read("src,dst,c,snr_db,R\na,b,0.5,3,2\n")["a"]["b"]["link"] == arq.Rician(0.5, snr_db=3, rate=2)


def netjson(*links, metric="etx"):
    listed = [{"source": u, "target": v, "cost": cost} for u, v, cost in links]
    return {"type": "NetworkGraph", "metric": metric, "nodes": [], "links": listed}


def test_netjson():
    graph = netjson(("a", "b", 1.25), ("b", "c", 2), ("c", "b", 4), ("c", "d", None))
    expected = {"ab": 0.8, "ba": 0.8, "bc": 0.5, "cb": 0.25}
    assert pdrs(graph) == pdrs({"type": "NetworkCollection", "collection": [graph]}) == expected


MESH = {"links": [{"source": "a", "target": "b", "source_tq": 0.8, "target_tq": 0.6, "type": "wifi"}]}
ENTRY = {"lastHopIP": "a", "destinationIP": "b", "linkQuality": 0.6, "neighborLinkQuality": 0.8}


@pytest.mark.parametrize(
    ("content", "back"),
    [(netjson(("a", "b", 1.25)), "0.04"), (MESH, "0.16"), ({"topology": [ENTRY]}, "0.16")],
)
def test_each_direction_of_a_mesh_link(content, back, tmp_path):
    for ends, pdp in [("--source a --destination b", "0.04"), ("--source b --destination a", back)]:
        assert routed(tmp_path, content, f"{ends} --budget 2")["pdp"] == pdp


def test_olsr_prefers_what_the_receiver_measured():
    other = {"lastHopIP": "b", "destinationIP": "a", "linkQuality": 0.7, "neighborLinkQuality": 0.9}
    assert pdrs({"topology": [ENTRY, other]}) == {"ab": 0.7, "ba": 0.6}


def test_a_map_on_one_long_line_is_read():
    assert pdrs({"padding": "x" * limits.LINE_LENGTH, **MESH}) == {"ab": 0.8, "ba": 0.6}


GRAPHML = WRITERS["graphml"](nx.DiGraph(EDGES))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"routers": [{"ip": "a"}], "version": 2}, "keys found are: 'routers', 'version', 'ip'"),
        (netjson(("a", "b", 3), metric="hop count"), "metric 'hop count'"),
        (netjson(("a", "b", 0.5)), "link a -> b: an ETX is at least 1"),
        ({"links": [{**MESH["links"][0], "target_tq": 255}]}, "link b -> a: pdr must lie"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>' + GRAPHML.replace('"a"', '"&a;"'), "entities"),
        (GRAPHML[:-30], "cannot be read as GraphML"),
        ("<?xml version='1.0'?><gexf><graph/></gexf>", "cannot be read as GraphML"),
        ("a b {'pdr': 0.9}\nb c {'pdr': len('x')}\n", "row 2 is not an edge"),
        ("a b {'pdr': " + "[" * 5000 + "}\n", "row 1 is not an edge"),
        ('{"links": ' + "[" * 100_000, "nested too deeply"),
    ],
    ids=range(10),
)
def test_refusals_name_the_cause(content, message):
    with pytest.raises(arq.InputError, match=message):
        read(content)


@pytest.mark.parametrize("content", [GRAPHML, "a b {'pdr': 0.9}\nb a {'pdr': 0.9}\n", json.dumps(MESH)])
@pytest.mark.parametrize("limit", ["TABLE_BYTES", "NETWORK_LINKS"])
def test_the_limits_hold(content, limit, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(arq.LimitError):
        read(content)


K7 = "datetime,src,dst,channel,pdr,tx_count\n" + "".join(f"{t},1,2,C,0.6,100\n" for t in range(10))
HEALTH = '{"type": "SOL_TYPE_DUST_NOTIF_HRNEIGHBORS"}\n'


@pytest.mark.parametrize(
    ("top", "channel", "time"),
    [(HEALTH, "", 0), (HEALTH, "11", 0), ('{"site": 1}\n', "", 10), ("", "11", 10)],
)
def test_silence_is_no_loss_where_the_file_shows_no_rounds(top, channel, time, tmp_path):
    content = top + (K7 + f"{time},1,3,C,0.99,100\n").replace("C", channel)
    found = routed(tmp_path, content, "--source 1 --destination 3 --target 1e-5")
    assert (found["outage"], found["budget"]) == (["0.01"], 3) and "lost nothing" in found["note"]


def test_silent_rounds_say_how_much_they_changed():
    content = (K7 + "0,1,3,C,0.99,100\n").replace("C", "11")
    assert "most on 1 -> 3: from about 0.01 to 0.901" in notes(content)


def test_a_row_without_a_quality_is_left_out(tmp_path):
    found = routed(tmp_path, "src dst pdr\n 3 2 \n 1 2 0.8\n", "--source 1 --destination 2 --budget 2")
    assert found["pdp"] == "0.04" and "1 row without a measurement" in found["note"]
    with pytest.raises(arq.InputError, match="only 3 of 4 cells"):
        read("src dst pdr sent\n1 2 1\n")


def test_delivery_ratios_that_look_divided_by_100_are_pointed_out():
    with pytest.warns(arq.InputWarning, match="divided by 100"):
        read(K7.replace("0.6", "0.01"))


def test_a_network_table_takes_bursts_and_channels():
    header = "src,dst,outage,mean_burst,los,snr_db,fading\n"
    graph = read(header + "a,b,0.1,2,,,\na,b,0.3,6,,,\nb,c,,,0.5,10,slow\nc,d,0.2,,,,\n")
    assert graph["a"]["b"]["link"] == arq.Gilbert(0.2, 4)  # 40 losses in 5 + 5 runs
    assert graph["b"]["c"]["link"] == arq.Rician(0.5, snr_db=10, fading="slow")
    links = [graph["a"]["b"]["link"], graph["b"]["c"]["link"], Fraction(1, 5)]
    assert arq.route(graph, "a", "d", budget=5).optimum.pdp == arq.optimize(links, 5).pdp


@pytest.mark.parametrize(
    "extra", ["received", "seq", "PER", "etx", "los", "rate", "snr_db", "time", "tx", "P"]
)
def test_a_new_heading_beside_a_pdr_changes_nothing(extra):
    with warnings.catch_warnings(action="ignore"):
        assert pdrs(f"src,dst,{extra},pdr,sent\na,b,101,0.9,300\na,b,101,0.5,100\n") == {"ab": 0.8}


def test_values_just_above_a_hundredth_are_pointed_out_too():
    with pytest.warns(arq.InputWarning, match=r"above 0\.02, .* divided by 100"):
        read("src,dst,pdr\na,b,0.0099\nb,c,0.0102\n")


@pytest.mark.parametrize(("metric", "cost"), [("etx_ffeth", 0.1), ("etx_ffeth", 0.5), ("ETX", 0.099609375)])
def test_olsrds_cost_of_a_wired_link(metric, cost):
    graph = netjson(("a", "b", cost), ("b", "c", 2), metric=metric)
    assert pdrs(graph) == {"ab": 1, "ba": 1, "bc": 0.5, "cb": 0.5} and "wired" in notes(graph)


@pytest.mark.parametrize(
    ("content", "options", "holds"),
    [
        (netjson(("a", "b", 1.25)), {}, True),
        ("src,dst,etx\na,b,1.25\n", {}, True),
        ("src,dst,weight\na,b,1.25\n", {"quality": "etx"}, True),
        ("src,dst,acked\na,b,1\na,b,0\n", {}, True),
        (HEALTH + "datetime,src,dst,channel,pdr\n0,a,b,,0.8\n", {}, True),
        ("src,dst,etx,pdr\na,b,2,0.8\n", {}, None),
        ("src,dst,ok\na,b,1\na,b,0\n", {}, None),
        (MESH, {}, None),
        ({"topology": [ENTRY]}, {}, None),
    ],
    ids=range(9),
)
def test_an_edge_says_if_its_quality_already_holds_the_ack(content, options, holds):
    assert read(content, **options)["a"]["b"].get("holds_ack") is holds


def test_an_edge_says_if_it_only_mirrors_the_other_direction():
    graph = read("src,dst,pdr\na,b,0.9\n", direction="two-way")
    assert list(graph.edges(data="mirrored")) == [("a", "b", None), ("b", "a", True)]
