"""Frames, series, arrays and mappings mean the same wherever links are taken."""

import io
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy
from support import WORKED, module

import symbolic_arq as arq

pytestmark = pytest.mark.filterwarnings("error::symbolic_arq.InputWarning")
P, PDR, Q, PDP = [0.1, 0.2, 0.05], [0.9, 0.8, 0.95], (3, 2, 2), Fraction(41131, 10**7)


@pytest.fixture
def pd():
    return module("pandas")


@pytest.mark.parametrize(
    "links",
    [
        np.array([P]),
        np.array([P], np.float32).T,
        np.array(list(zip(PDR)), [("pdr", float)]),
        sympy.Matrix(WORKED),
        {"pdr": np.array(PDR)},
        [{"PER": p} for p in P],
        dict(zip("abc", P, strict=True)).values(),
        "0.1, 0.2, 5%",
    ],
)
def test_containers_of_links(links):
    assert arq.exact_pdp(links, np.array([Q]).T) == PDP


def test_frames_and_series(pd):
    frame = pd.DataFrame({"PDR (%)": [90, 80, 95], "q": Q, "site": "x"}, index=["a", "b", "c"])
    for links in (
        pd.DataFrame(P),
        pd.DataFrame([P]),
        pd.DataFrame({"pdr": PDR}).T,
        pd.DataFrame({"outage": P}, dtype="float32"),
        pd.DataFrame({"pdr": PDR}).convert_dtypes(),
        pd.Series(P, [2, 0, 1], "float32", "outage"),
        frame,
    ):
        assert arq.exact_pdp(links, frame[["q"]]) == arq.exact_pdp(links, frame.q) == PDP
    assert (arq.read_links(frame).names, arq.read_links(frame).q) == (("a", "b", "c"), Q)
    assert arq.exact_pdp(frame.iloc[0], 2) == Fraction(1, 100)
    mixed = pd.DataFrame([{"los": 0.5, "snr_db": 10}, {"outage": 0.1}])
    assert arq.pdp(mixed, 2) == arq.pdp([arq.Rician(0.5, snr_db=10), 0.1], 2)


@pytest.mark.parametrize(
    "use",
    [
        lambda links: arq.optimize(links, 7).q,
        lambda links: arq.compare_schemes(links, 7)["non-cooperative"].pdp,
        lambda links: arq.delay(links, Q).quantile(0.99),
        lambda links: arq.simulate(links, Q, packets=2000).dropped,
        lambda links: arq.sweep(links, budget="6:7").rows,
        lambda links: arq.export_prism(links, Q),
        lambda links: float(arq.pdp_array(links, Q)),
        lambda links: arq.verify("theorem2", links=links, q=Q).claims[0].table,
    ],
)
def test_a_frame_is_a_link_table_in_every_function(use, pd):
    assert use(pd.DataFrame({"pdr": PDR})) == use(P)


def test_a_series_is_outages_whatever_its_name(pd):
    with pytest.warns(arq.InputWarning, match="series named 'pdr' was read as outage"):
        assert arq.exact_pdp(1 - pd.Series([Fraction(9, 10)], name="pdr"), 1) == Fraction(1, 10)


@pytest.mark.parametrize(
    ("links", "message"),
    [
        ({0.1, 0.2}, "in order, not a set"),
        ({"a": 0.1, "b": 0.2}, "keys found are: 'a', 'b'"),
        ({2: 0.1, 1: 0.2}, "in order"),
        ({"outage": {0.1, 0.2}}, "outage must be a number"),
        (np.full((2, 2), 0.1), r"shape \(2, 2\).*pdp_array"),
        (sympy.ones(2, 2), r"shape \(2, 2\)"),
        (nx.path_graph(2), "not a Graph"),
        (bytearray([0, 1]), "not a bytearray"),
        (io.StringIO("0.1\n"), "read_links"),
        ("links.csv", "read_links"),
        (sympy.symbols("P_1:3"), "derive"),
    ],
)
def test_what_is_ambiguous_is_an_error(links, message):
    with pytest.raises(arq.InputError, match=message):
        arq.pdp(links, 2)


def test_ambiguous_frames(pd):
    for links, q, message in [
        (pd.DataFrame([[0.1, 0.2], [0.3, 0.4]]), 2, "2 columns"),
        (pd.DataFrame({"x": P}), 2, "has the columns 'x'"),
        (pd.DataFrame({"outage": [0.1, None]}), 2, "row 2 has no outage"),
        (P, pd.DataFrame({"outage": P, "q": Q}), "q must be one list"),
    ]:
        with pytest.raises(arq.InputError, match=message):
            arq.pdp(links, q)


@pytest.mark.parametrize("orient", [None, "index", "split", "records", "table"])
def test_the_json_that_pandas_writes(orient, pd):
    frame = pd.DataFrame({"pdr": PDR * 4, "q": Q * 4, "remark": None})
    table = arq.read_links(io.StringIO(frame.to_json(orient=orient)))
    assert (table.links, table.q, table.names) == (tuple(WORKED * 4), Q * 4, None)
    edges = pd.DataFrame({"src": [1, 2], "dst": [2, 3], "pdr": PDR[:2]}).to_json(orient=orient)
    assert arq.read_network(io.StringIO(edges))["2"]["3"]["outage"] == Fraction(1, 5)


def test_json_without_headings_is_outages(pd):
    series = pd.Series(P)
    for text in (str(P), series.to_json(), series.to_json(orient="split"), series.to_frame().to_json()):
        table = arq.read_links(io.StringIO(text))
        assert table.links == tuple(WORKED) and "read as the hops' outage" in table.notes[0]


def test_a_frame_or_an_undirected_graph_is_a_network(pd):
    frame = pd.DataFrame({"source": [1, 2, 1], "target": [2.0, 3.0, 3.0], "pdr": [0.99, 0.99, 0.3]})
    for network in (frame, frame.set_index(["source", "target"]), frame.to_dict("list")):
        assert arq.route(network, 1, 3, budget=4).path == ("1", "2", "3")
    graph = nx.from_pandas_edgelist(frame, edge_attr=True)
    assert arq.route(graph, 3, 1, budget=4).path == (3, 2, 1)
