import csv
import gzip
import io
import json
import tracemalloc
from collections import defaultdict
from contextlib import suppress
from fractions import Fraction
from math import comb

import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import shared_data

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.readers.networks import measurements, pooling

TODAY = '{"location": "lab"}\ndatetime,src,dst,channel,mean_rssi,pdr,tx_count\n'
OLDER = '{"tx_count": 100}\ndatetime,src,dst,channels,mean_rssi,pdr,transaction_id\n'
ROUNDS = TODAY + "t1,0,1,11,-70,0.9,100\nt1,0,2,11,-80,1.0,100\nt2,0,1,12,-70,0.5,300\n"


def read(content, **options):
    return arq.read_network(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def measured(content, **options):
    return {u + v: value for u, v, value in read(content, **options).edges(data="measured")}


def notes(graph):
    return " ".join(graph.graph["notes"])


@pytest.mark.parametrize(
    ("missing", "expected"),
    [("ignore", (0.0486184, 0.2038265, 0)), ("lost", (0.0486184, 0.4866776, 0.8947368))],
)
def test_grenoble(missing, expected):
    graph = arq.read_network(shared_data("k7/grenoble.k7.gz"), missing=missing)
    edges = [graph["28"]["0"], graph["23"]["3"], graph["48"]["7"]]
    assert [(e["rows"], round(float(e["measured"]), 7)) for e in edges] == [
        *zip((304, 196, 32), expected, strict=True)
    ]
    assert (len(graph), graph.size(), graph.size("rows")) == (50, 477, 108_659)
    assert all(outage > 0 for _, _, outage in graph.edges(data="outage"))


def test_the_older_dialects_wide_rows_are_means_of_the_heard_channels_and_are_left_out():
    path, single, wide = shared_data("k7/grenoble-2018-05.k7.gz"), defaultdict(list), {}
    with gzip.open(path, "rt") as file:
        file.readline()
        for row in csv.DictReader(file):
            key = row["src"], row["dst"], row["transaction_id"]
            if ";" in row["channels"]:
                wide[key] = float(row["pdr"])
            else:
                single[key].append(round(100 * float(row["pdr"])))
    for key, pdr in wide.items():
        heard = [packets for packets in single[key] if packets] or [0]
        assert pdr == pytest.approx(sum(heard) / len(heard) / 100, rel=1e-9)
    for u, v, value in arq.read_network(path).edges(data="measured"):
        assert value == 1 - Fraction(sum(single[u, v, "0"] + single[u, v, "1"]), 3200)


def test_rows_pool_by_packets_and_silent_rounds_count_as_lost():
    assert measured(ROUNDS) == {"01": Fraction(160, 400), "02": Fraction(300, 400)}
    assert measured(ROUNDS, missing="ignore") == {"01": Fraction(160, 400), "02": 0}
    edge = read(ROUNDS)["0"]["2"]
    assert (edge["sent"], edge["lost"], edge["rows"], edge["silent_rounds"]) == (400, 300, 1, 1)


def test_a_plain_table_has_no_rounds():
    assert measured("src,dst,pdr\na,b,0.9\na,b,0.7\na,c,0.5\n") == {
        "ab": Fraction(1, 5),
        "ac": Fraction(1, 2),
    }


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(ROUNDS.encode(), mtime=0),
        gzip.compress(ROUNDS[:90].encode(), mtime=0) + gzip.compress(ROUNDS[90:].encode(), mtime=0),
        ROUNDS.replace("\n", "\r\n").encode("utf-16"),
        ROUNDS.split("\n", 1)[1].replace(",", ";").replace(".", ","),
        ROUNDS.replace(",0,1,12,-70,0.5,300", ",0.0,1.0,,null,0.5,300.0"),
        ROUNDS.replace("100\n", "\n").replace('"location": "lab"', '"tx_count": 100.0'),
        ROUNDS + "t1,0,1,11,-70,0.9,100\n",
        ROUNDS + "t1,0,0,11,,1,100\nt2,0,0,11,,1,100\nt3,0,0,11,,1,100\n",
        ROUNDS + "t2,0,2,12,null,null,300\nt3,,,11,,0,100\nt4,0,1,11,,0,0\n",
    ],
)
def test_the_oddities_of_public_traces_change_nothing(content):
    assert measured(content) == {"01": Fraction(2, 5), "02": Fraction(3, 4)}


def test_wide_rows_count_only_where_a_link_has_no_others():
    rows = "t,0,1,[11],,0.8,0\nt,0,1,[12],,0.0,0\nt,0,1,[11;12],,0.8,0\nt,0,2,[11;12],,0.7,0\n"
    assert measured(OLDER + rows) == {"01": Fraction(3, 5), "02": Fraction(3, 10)}
    assert "understate" in notes(read(OLDER + rows))


def test_rows_without_a_count_weigh_as_the_average_row():
    trace = TODAY + "1,0,1,11,,1,100\n2,0,1,11,,0.5,300\n3,0,1,11,,0,\n1,0,2,11,,0.6,\n"
    assert measured(trace) == {"01": Fraction(350, 600), "02": Fraction(4, 5)}
    assert "lack of a tx_count" in notes(read(trace))


def test_no_loss_seen_is_not_a_perfect_link():
    graph = read("src,dst,pdr,tx_count\na,b,1,3000\nb,c,100%,\nc,d,0.9,10\n")
    assert oracle.close(graph["a"]["b"]["outage"], 1 - 0.05 ** (1 / 3000), 1e-5)
    assert oracle.close(graph["b"]["c"]["outage"], 1 - 0.05 ** (1 / 100), 1e-5)
    assert graph["c"]["d"]["outage"] == Fraction(1, 10)
    assert "No loss was seen on 2 links" in notes(graph) and "assumes 100 packets" in notes(graph)


def test_confidence_bounds_every_link():
    for _, _, edge in read(ROUNDS, confidence="99%").edges(data=True):
        p, n = edge["outage"], edge["sent"]
        tail = sum(comb(n, k) * p**k * (1 - p) ** (n - k) for k in range(int(edge["lost"]) + 1))
        assert 0.00999 < tail <= 0.01


def test_node_names_stay_text():
    graph = read(
        '[{"source": "007", "target": 7, "pdr": 0.5}, {"source": "NA", "target": "7.0", "pdr": 0.5}]'
    )
    assert list(graph) == ["007", "7", "NA", "7.0"]
    assert "'7' and '7.0' are taken as two nodes" in notes(graph)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (gzip.compress(ROUNDS.encode(), mtime=0)[:-9], {}, "truncated"),
        (gzip.compress(ROUNDS.encode(), mtime=0)[:-8] + bytes(8), {}, "damaged"),
        (ROUNDS[:-8], {}, "row 5 .* truncated"),
        (ROUNDS[:12], {}, "truncated"),
        (TODAY, {}, "no measured link"),
        (ROUNDS.replace("0.5,", "1.5,"), {}, "row 5: pdr"),
        (ROUNDS.replace("300", "-3"), {}, "row 5: tx_count"),
        (OLDER.replace("100", "[1]"), {}, "tx_count in the JSON line"),
        ("src,pdr\na,0.5\n", {}, "src, dst and pdr"),
        ("src,dst,pdr\na,b,\n", {}, "no measured link .* 1 row without a measurement"),
        ("src,dst,pdr\na,,0.5\n", {}, "row 2 has no dst"),
        ("src,dst,pdr\na,b,0.5\nTotal,,0.5\n", {}, "row 3 has no dst"),
        ("src,dst,pdr\na,b,0.5\n", {"confidence": 0.9}, "a -> b has no packet count"),
        (ROUNDS, {"confidence": 95}, "confidence level"),
        (ROUNDS, {"missing": "drop"}, "lost, ignore"),
    ],
)
def test_refusals_name_the_cause(content, options, message):
    with pytest.raises(arq.InputError, match=message):
        read(content, **options)


def test_a_trace_cut_inside_its_last_number_is_pointed_out():
    assert "may be truncated" in notes(read(ROUNDS[:-2]))
    assert "truncated" not in notes(read(ROUNDS))


@pytest.mark.parametrize(
    ("limit", "most"), [("TRACE_BYTES", len(ROUNDS)), ("NETWORK_LINKS", 2), ("PACKETS", 400)]
)
def test_limits_from_both_sides(limit, most, monkeypatch, tmp_path):
    (path := tmp_path / "trace.k7.gz").write_bytes(gzip.compress(ROUNDS.encode()))
    monkeypatch.setattr(limits, limit, most)
    assert arq.read_network(path).size() == 2
    monkeypatch.setattr(limits, limit, most - 1)
    with pytest.raises(arq.LimitError, match=f"than {most - 1}"):
        arq.read_network(path)


def test_the_limit_on_pooled_digits():
    most = pooling.POOLED_DIGITS
    assert measured(f"src,dst,outage\na,b,1e-{most}\n") == {"ab": Fraction(1, 10**most)}
    with pytest.raises(arq.LimitError, match="row 2"):
        read(f"src,dst,outage\na,b,1e-{most + 1}\n")


def test_memory_does_not_grow_with_rows(monkeypatch):
    monkeypatch.setattr(measurements, "REPEAT_WINDOW", 500)

    def peak(rows):
        trace = TODAY + "".join(f"{n},{n % 5},9,11,-70.{n},0.{n % 97},100\n" for n in range(rows))
        packed = io.BytesIO(gzip.compress(trace.encode(), 1))
        tracemalloc.start()
        try:
            assert arq.read_network(packed).size("rows") == rows
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(20_000) < 1.2 * peak(8_000)


@given(
    st.dictionaries(st.tuples(st.integers(0, 4), *[st.sampled_from("abc")] * 2), st.integers(1, 50)),
    st.randoms(),
)
def test_pooling_agrees_with_counting_packets_in_any_order(bursts, rng):
    bursts = {**{key: n for key, n in bursts.items() if key[1] != key[2]}, (0, "a", "b"): 7}
    rows = [f"{time},{u},{v},11,,{n / 50},50\n" for (time, u, v), n in bursts.items()]
    rows += rng.choices(rows, k=3)
    rng.shuffle(rows)
    heard = defaultdict(list)
    for (_, u, v), packets in bursts.items():
        heard[u + v].append(packets)
    rounds = lambda sender: max(len(heard[link]) for link in heard if link[0] == sender)  # noqa: E731
    expected = {link: 1 - Fraction(sum(heard[link]), 50 * rounds(link[0])) for link in heard}
    assert measured(TODAY + "".join(rows)) == expected


SAMPLES = [
    ROUNDS.encode(),
    gzip.compress(ROUNDS.encode(), mtime=0),
    (OLDER + "t,0,1,[11],,1.0,0\nt,0,2,[11;12],,0.7,0\n").encode(),
    json.dumps({"edges": [{"src": 1, "dst": 2, "pdr": 1, "tx_count": 9}]}).encode(),
]
SPLICES = st.binary(max_size=3) | st.sampled_from(
    [b",", b"\n", b'"', b"null", b"0", b"e99", b"[", b"{}", b"-"]
)


@settings(max_examples=120)
@given(
    st.sampled_from(SAMPLES),
    st.lists(st.tuples(st.integers(0, 150), st.integers(0, 8), SPLICES), max_size=3),
    st.sampled_from([None, 0.9]),
)
@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
def test_any_damage_gives_a_network_or_our_error(content, edits, confidence):
    for start, length, splice in edits:
        content = content[:start] + splice + content[start + length :]
    with suppress(arq.ArqError):
        graph = read(content, confidence=confidence)
        assert all(
            0 < e["outage"] <= 1 and e["outage"] >= e["measured"] for _, _, e in graph.edges(data=True)
        )
        assert notes(graph).isprintable()


def test_a_rounded_delivery_ratio_below_one_is_bounded_as_at_least_one_loss():
    p = read("src,dst,pdr,sent\na,b,0.999,100\n", confidence=0.95)["a"]["b"]["outage"]
    assert (1 - p) ** 100 + 100 * p * (1 - p) ** 99 <= 0.05
