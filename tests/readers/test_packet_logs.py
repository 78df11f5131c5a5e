"""Logs are written from known packets, as a logger would write them, and must give those packets back."""

import gzip
import io
import json
import random
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli, module, shared_data

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.readers.packets import batches, counters
from symbolic_arq.readers.packets import rows as packet_rows

pytestmark = pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")


def bits(trace):
    return "".join("01"[arrived] for arrived in trace.received.tolist())


def chain(content, **options):
    return [bits(link) for link in arq.read_links(io.StringIO(content), **options)]


def network(content, **options):
    graph = arq.read_network(io.StringIO(content), **options)
    return {u + v: bits(link) for u, v, link in graph.edges(data="link")}


def numbered(numbers):
    return "seq\n" + "".join(f"{number}\n" for number in numbers)


def bursty(count, seed, loss=0.1):
    rng, packets = random.Random(seed), "111"
    while len(packets) < count - 3:
        packets += "0" if rng.random() < (0.6 if packets[-1] == "0" else loss) else "1"
    return packets + "111"


def heard(packets, first=0):
    return [first + place for place, bit in enumerate(packets) if bit == "1"]


@pytest.mark.parametrize(
    "content",
    [
        "received\n1100101\n",
        'name;received\na;"110 0101"\n',
        "seq\n7\n8\n11\n13\n",
        "seq,c\n7,0\n8,0\n11,1\n13,1\n",
        numbered(2**32 + n for n in (-2, -1, 2, 4)),
        "time,Seq No\n0.5,0x7\n0.6,8.0\n0.7,\n0.9,11\n1.1,13\n",
        "seq,crc_ok\n0,1\n1,1\n2,0\n4,1\n6,1\n",
        "success\nTrue\ntrue\nFALSE\nno\nyes\n0\n1\n",
        "received\n1\n1\n0\n0\n1\n0\n1\n",
        "lost\n0\n0\n1\n1\n0\n1\n0\n",
        "status\nok\nok\nlost\ntimeout\nok\nlost\nok\n",
        "seq  rssi\n 1   -70\n 2   -71\n# pause\n\n 5   -70\nseq  rssi\n 7   -70\n",
        "time,ok\n" + "".join(f"2024-05-01T10:00:0{t}Z,{'1100101'[t]}\n" for t in (6, 0, 2, 1, 3, 5, 4)),
        '{"received": [1, 1, 0, 0, 1, 0, 1]}',
        '[{"received": [true, true, false, false, true, false, true]}]',
        "[true, true, false, false, true, false, true]",
        "\n".join(json.dumps({"seq": seq}) for seq in (0, 1, 4, 6)),
    ],
)
def test_each_layout(content):
    assert chain(content) == ["1100101"]


@pytest.mark.parametrize(
    ("numbers", "packets", "note"),
    [
        ([253, 254, 1, 2], "110011", "wrapped 1 time"),
        ([65534, 0, 65535, 2], "11101", "wrapped 1 time"),
        ([2**32 - 2, 2**32 - 1, 1], "1101", "wrapped 1 time"),
        ([*range(225, 231), *range(20, 23)], "1" * 6 + "0" * 45 + "111", "wrapped 1 time"),
        ([0, 1, 2, 4, 0, 2, 3], "11101" + "1011", "restarted 1 time"),
        ([5000, 5001, 5003, 1, 2, 4], "1101" + "1101", "restarted 1 time"),
        ([*range(200), *range(100)], "1" * 300, "restarted 1 time"),
        ([*range(1000), *range(2, 9)], "1" * 1000 + "00" + "1" * 7, "restarted 1 time"),
        ([0, 1, 1, 3, 1, 0, 4], "11011", "3 rows repeating"),
        ([*range(99), *range(40, 60), 100], "1" * 99 + "01", "20 rows repeating"),
        ([1, 0, 4, 2], "11101", "out of order"),
        ([*range(50), *range(100, 150), *range(51, 100)], "1" * 50 + "0" + "1" * 99, "out of order"),
        ([9, 8, 6, 5], "11011", "backwards"),
        ([0, 1, 5000, 2], "111" + "0" * 4997 + "1", "single gap"),
    ],
    ids=range(14),
)
def test_counters(numbers, packets, note):
    table = arq.read_links(io.StringIO(numbered(numbers)))
    assert bits(table.links[0]) == packets and note in " ".join(table.notes)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("first", "modulus"), [(0, 256), (65000, 2**16), (3000, 4096), (1, 10**9)])
def test_wraps_with_duplicates_and_late_rows(seed, first, modulus):
    rng, packets = random.Random(seed), bursty(1500, seed)
    rows = [n for n in heard(packets, first) for _ in range(1 + (rng.random() < 0.03))]
    rows.sort(key=lambda n: n + (rng.random() < 0.05) * rng.randint(1, 5))
    assert chain(numbered(n % modulus for n in rows)) == [packets]


@pytest.mark.parametrize("seed", range(12))
def test_restarts(seed):
    parts = [bursty(length, seed + length) for length in (700, 90, 1400, 300)]
    assert chain(numbered(n for part in parts for n in heard(part, seed % 2))) == ["".join(parts)]


@pytest.mark.parametrize("count", [16, 40, 256, 3000])
def test_rows_in_no_order(count):
    rows = heard(packets := bursty(count, 1))
    random.Random(count).shuffle(rows)
    assert chain(numbered(rows)) == chain(numbered((n + 65530) % 2**16 for n in rows)) == [packets]


def test_wraps_in_no_order_need_times():
    rows = heard(packets := bursty(1000, 2))
    random.Random(0).shuffle(rows)
    assert chain("time,seq\n" + "".join(f"{n / 8},{n % 256}\n" for n in rows)) == [packets]
    with pytest.raises(arq.InputError, match="Sort the rows by time"):
        chain(numbered(n % 256 for n in rows))


def test_one_wrap_of_a_small_counter_in_no_order():
    rows = heard(packets := bursty(150, 3), 200)
    random.Random(0).shuffle(rows)
    assert chain(numbered(n % 256 for n in rows)) == [packets]


@pytest.mark.parametrize("modulus", [2**8, 2**16])
def test_shuffled_rows_whose_times_are_whole_seconds(modulus, monkeypatch):
    monkeypatch.setattr(counters, "BLOCK", 256)
    parts = bursty(600, 4), bursty(400, 5)
    rows = [(n, n) for n in heard(parts[0])] + [(603 + n, n) for n in heard(parts[1])]
    random.Random(0).shuffle(rows)
    lines = [f"2024-05-01 10:{t // 600:02}:{t // 10 % 60:02}+01:00,{n % modulus}\n" for t, n in rows]
    assert chain("timestamp,seq\n" + "".join(lines)) == ["".join(parts)]


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (numbered([*range(245), *range(50)]), "count 11 packets as lost. If the counter restarted"),
        (numbered([5, 1, 9, 3, 3, 7, 0, 8, 2, 6, 4]), "no order"),
        ("mote,seq\n1,0\n2,0\n1,1\n2,2\n1,3\n2,3\n", "several links"),
        ("hop,ok\n1,1\n2,1\n4,1\n", "skip from 2 to 4"),
        ("time,ok\n10:00:02,1\n10:00:01,0\n", "not used: 'time'"),
        ("ok,sent\n1,10\n0,10\n", "8 packets sent, but without a row"),
        (numbered([0, 1, 2002]), "counts 2,000 packets as lost"),
    ],
    ids=range(7),
)
def test_a_reading_that_could_be_wrong_is_a_warning(content, doubt):
    with pytest.warns(arq.InputWarning) as caught:
        chain(content)
    assert any(doubt in str(each.message) for each in caught)


def test_times_in_different_zones():
    rows = ["10:00:03.5+00:00,1", "12:00:01+02:00,1", "08:30:02-01:30,0", "10:00:04+00:00,1"]
    assert chain("time,ok\n" + "".join(f"2024-05-01T{row}\n" for row in rows)) == ["1011"]


def test_a_clock_that_restarts_with_the_counter_does_not_reorder_the_rows():
    rows = [0, 1, 3, 4, 0, 1, 2, 4]
    assert chain("time,seq\n" + "".join(f"{n},{n}\n" for n in rows)) == ["11011" + "11101"]


def test_losses_at_the_ends_count_when_the_number_sent_is_known():
    rows = "a,b,0\na,c,2\na,b,1\na,c,3\n"
    assert network("src,dst,seq\n" + rows, sent=6) == {"ab": "110000", "ac": "001100"}
    assert network("src,dst,seq,sent\n" + rows.replace("\n", ",5\n")) == {"ab": "11000", "ac": "00110"}
    assert chain("seq\n900\n902\n", sent=4) == chain("received\n101\n", sent=4) == ["1010"]
    assert "--sent" in arq.read_links(io.StringIO("seq\n1\n")).notes[0]


@pytest.mark.parametrize("delimiter", [",", "\t", " ", " | ", '","'])
def test_interleaved_links_across_batches(delimiter, monkeypatch):
    monkeypatch.setattr(batches, "_BLOCK", 1)
    monkeypatch.setattr(packet_rows, "_HELD", 1000)
    links = {("a", "the far Café"): bursty(4000, 1), ("b", "a"): bursty(4000, 2)}
    rows = [(u, v, str(n % 256)) for n in range(4000) for (u, v), sent in links.items() if sent[n] == "1"]
    mark = '"' * ('"' in delimiter)
    lines = [
        mark + delimiter.join(c.replace(" ", "_") for c in row) + mark
        for row in [("from", "to", "seq"), *rows]
    ]
    assert network("\n".join([*lines, ""])) == {"".join(k).replace(" ", "_"): v for k, v in links.items()}
    with pytest.raises(arq.InputError, match=f"row {len(lines) + 1}: seq"):
        network("\n".join([*lines, lines[-1][: -1 - len(mark)] + "x" + mark, ""]))


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("hop,seq\n10,1\n2,0\n2,2\n10,2\n", ("2", "10")),
        ("src,dst,seq\nb,c,1\na,b,0\na,b,2\nb,c,2\n", ("a -> b", "b -> c")),
        ("link,seq\nroof,0\nmast,1\nroof,2\nmast,2\n", ("roof", "mast")),
    ],
)
def test_the_order_of_a_chains_hops(content, names):
    assert (chain(content), arq.read_links(io.StringIO(content)).names) == (["101", "11"], names)


def test_a_string_longer_than_any_other_cell():
    packets = "0011" * (limits.LINE_LENGTH // 2)
    assert network(f'src,dst,received\na,b,"{packets}"\nb,c,0{packets}\n') == {
        "ab": packets,
        "bc": "0" + packets,
    }


def test_a_count_named_received_is_still_a_count():
    for content in (
        "src,dst,pdr,received\na,b,0.9,1101\n",
        "src,dst,sent,received\na,b,110,99\n",
        "src,dst,sent,lost\na,b,10,1\n",
    ):
        assert arq.read_network(io.StringIO(content))["a"]["b"]["outage"] == Fraction(1, 10)


def test_flags_of_many_links_beside_the_number_sent_are_not_counts():
    rows = "".join(f"a,{link},2,{flag}\n" for flag in "10" for link in range(60))
    assert set(network("src,dst,sent,received\n" + rows).values()) == {"10"}


def test_a_frame_of_packets():
    frame = module("pandas").DataFrame({"src": 1, "dst": 2, "success": [True, False, True]})
    assert bits(arq.read_network(frame)["1"]["2"]["link"]) == "101"
    assert arq.pdp(frame[["success"]], 2) == arq.pdp(frame.success, 2) == arq.pdp(arq.Trace("101"), 2)


def test_the_options_reach_the_trace(tmp_path):
    (path := tmp_path / "log.csv").write_text("seq,q\n1,2\n3,2\n5,2\n")
    # Of the offsets in 101010, the three that begin on a loss meet another two packets on.
    assert cli("pdp --json --spacing 2 --law measured --sent 6 --links", path).json()["exact"] == "1/2"


def test_roofnet():
    with gzip.open(path := shared_data("roofnet/roofnet-1mbps.csv.gz"), "rt") as file:
        rows = [line.strip().split(",") for line in file][1:]
    graph = arq.read_network(path)
    assert {(u, v): (e["sent"], e["lost"]) for u, v, e in graph.edges(data=True)} == {
        (u, v): (len(packets), packets.count("0")) for u, v, _, packets in rows
    }
    assert graph.graph["notes"] == ()


@pytest.mark.parametrize(
    ("read", "content", "options", "message"),
    [
        (chain, "received\n1121\n", {}, "row 2: received must be a string"),
        (chain, "success\n1\n2\n", {}, "row 3: 'success' must say whether"),
        (chain, "seq,status\n1,0\n", {}, "ok or lost"),
        (chain, "seq\n1\n-2\n", {}, "row 3: seq must be a whole number"),
        (chain, "seq\n1\n9\n", {"sent": 5}, "spans 9 packets, but only 5"),
        (chain, "seq\n1\n999999999999\n", {}, "past the limit"),
        (chain, "seq\n", {}, "no packets"),
        (chain, "seq\n1\n", {"snr_db": 3}, "--snr-db does not apply"),
        (chain, "pdr\n0.9\n", {"spacing": 2}, "not a per-packet log"),
        (chain, "src,dst,seq\na,b,1\na,c,1\n", {}, "do not form one chain"),
        (network, "src,dst,seq\na,b,1\na,,2\n", {}, "row 3 has no dst"),
        (network, "src,dst,seq\na,b,1\n", {"confidence": 0.9}, "--confidence does not apply"),
        (network, "src,dst,pdr\na,b,1\n", {"sent": 9}, "not a per-packet log"),
    ],
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(arq.InputError, match=message):
        read(content, **options)


CELLS = st.sampled_from(["0", "1", "1", "2", "255", "300", "", "a", '"', "1.0", "1e3", "-", "é", "0101"])
HEADINGS = st.sampled_from(["seq", "success", "received", "time", "sent", "q", "hop", "", "x"])


@settings(max_examples=100)
@given(
    st.lists(HEADINGS, min_size=1, max_size=3, unique=True), st.lists(st.lists(CELLS, max_size=3), max_size=6)
)
def test_any_log_gives_links_or_our_error(headings, rows):
    for read, top, start in [(arq.read_links, "", ""), (arq.read_network, "src,dst,", "a,b,")]:
        with suppress(arq.InputError):
            lines = [top + ",".join(headings), *(start + ",".join(row) for row in rows), ""]
            assert len(read(io.StringIO("\n".join(lines))))


def from_sender(heard_by, modulus=2**32, first=0):
    rows = sorted((n, receiver) for receiver, numbers in heard_by.items() for n in numbers)
    return "src,dst,seq\n" + "".join(f"a,{receiver},{(first + n) % modulus}\n" for n, receiver in rows)


@pytest.mark.parametrize(("modulus", "first"), [(2**32, 0), (2**32, 5000), (2**16, 65400)])
@pytest.mark.parametrize("few", [[217], [0, 1, 2], [398, 399], range(150, 400), range(30)])
def test_a_senders_other_receivers_show_how_many_it_sent(few, modulus, first):
    packets = bursty(400, 1)
    found = network(from_sender({"b": heard(packets), "e": few}, modulus, first))
    assert found == {"ab": packets, "ae": "".join("01"[n in few] for n in range(400))}


def test_a_link_heard_once_does_not_win_a_route():
    rows = "".join(f"{u},{v},{n}\n" for u, v in ("ab", "bc") for n in heard(bursty(400, 2)))
    assert arq.route(io.StringIO(f"src,dst,seq\na,c,217\n{rows}"), "a", "c", budget=12).path == (
        "a",
        "b",
        "c",
    )


def test_links_with_counters_of_their_own_stay_as_they_are():
    assert network(from_sender({"b": range(100), "c": range(5000, 5010)})) == {
        "ab": "1" * 100,
        "ac": "1" * 10,
    }
    with pytest.warns(arq.InputWarning, match="a -> c spans 100 packets, and another link .* 300"):
        assert network(from_sender({"b": range(300), "c": range(100)}))["ac"] == "1" * 100
    assert network("src,dst,seq,ok\na,b,0,1\na,b,1,0\na,b,2,1\na,c,0,1\n") == {"ab": "101", "ac": "1"}


def test_times_tell_a_receiver_that_fell_silent_from_a_slower_counter():
    rows = "time,src,dst,seq\n" + "".join(f"{n},a,b,{n}\n" for n in range(300))
    for pace, packets in [(1, "1" * 100 + "0" * 200), (3, "1" * 100)]:
        assert network(rows + "".join(f"{pace * n},a,c,{n}\n" for n in range(100)))["ac"] == packets


@pytest.mark.parametrize(("count", "peers"), [(101, "bc"), (1500, "bbbbc"), (1500, "bcdef")])
def test_one_counter_for_all_of_a_senders_peers(count, peers):
    rng = random.Random(count)
    to = [rng.choice(peers) for _ in range(count)]
    sent = {peer: [n for n in range(count) if to[n] == peer and n != 50] for peer in peers}
    with pytest.warns(arq.InputWarning, match="one counter for all its peers"):
        found = network(from_sender(sent, 256, 200))
    assert {link: (bits.count("1"), bits.count("0")) for link, bits in found.items()} == {
        "a" + peer: (len(numbers), 1) for peer, numbers in sent.items()
    }


def test_a_sniffers_acks_have_no_sender():
    rows = "".join(f"a,b,{n},Data\n,,{n},Ack\n" for n in (0, 1, 4))
    table = arq.read_links(io.StringIO("Source,Destination,Sequence Number,Info\n" + rows))
    assert bits(table.links[0]) == "11001" and "3 rows without a sender" in table.notes[0]


def test_the_longest_gap_is_one_links_and_not_a_sum():
    with pytest.warns(arq.InputWarning, match="counts 1,998 packets"):
        network(from_sender(dict.fromkeys("bcdef", (0, 1, 2000, 2001))))


def test_roofnets_receivers_show_how_many_their_sender_sent():
    with gzip.open(shared_data("roofnet/roofnet-1mbps.csv.gz"), "rt") as file:
        rows = [line.strip().split(",") for line in file if line.startswith("43220,")]
    found = network(from_sender({receiver: heard(packets) for _, receiver, _, packets in rows}))
    assert len(rows) > 10 and found == {"a" + receiver: packets for _, receiver, _, packets in rows}
