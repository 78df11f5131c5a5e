"""The user's choice of columns and links, and columns that are not used but could overturn the answer."""

import io
import json
import random
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import networkx as nx
import openpyxl
import oracle
import pytest
from support import cli, module

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.model.settings import TABLE, Setting
from symbolic_arq.readers.formats import json_lines
from symbolic_arq.readers.packets import rows as packet_rows

pytestmark = pytest.mark.filterwarnings("error::symbolic_arq.InputWarning")
quiet = pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
HEARD = [0, 1, 2, 3, 6, 7, 8, 9]


def source(content):
    return io.StringIO(content) if isinstance(content, str) else content


def read(content, **options):
    return arq.read_links(source(content), **options)


def losses(content, **options):
    return [(link.lost, link.sent) for link in read(content, **options)]


def edges(content, **options):
    graph = arq.read_network(source(content), **options)
    return {u + v: (edge["lost"], edge["sent"]) for u, v, edge in graph.edges(data=True)}


def csv(header, rows):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def lines(objects):
    return "".join(json.dumps(each) + "\n" for each in objects)


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


NESTED = [{"ids": {"device_id": "shed"}, "up": {"port": 1, "rx": [{"n": n}]}} for n in HEARD]


@pytest.mark.parametrize(
    ("content", "heading"),
    [
        (csv("counter,Nr.", ((99, n) for n in HEARD)), "Nr."),
        (csv("title\nPER;frame nr", ([f"0,1;{n}"] for n in HEARD)), "Frame Nr"),
        (io.BytesIO(workbook([["x", "y"], *(["a", n] for n in HEARD)])), "y"),
        ({"x": HEARD}, "x"),
        ({"run": {"x": HEARD}}, "run.x"),
        (NESTED, "up.rx.0.n"),
        (lines(NESTED), "up.rx[0].n"),
        (json.dumps({"result": {"rows": NESTED}}), "up.rx.0.n"),
        (json.dumps({"result": {"rows": NESTED}}), "result.rows.up.rx.0.n"),
        (lines({"layers": {"wpan.seq_no": str(n)}} for n in HEARD), "layers.wpan.seq_no"),
    ],
    ids=range(10),
)
def test_the_counter_can_be_chosen_in_every_format(content, heading):
    table = read(content, columns={"seq": heading})
    assert [(link.lost, link.sent) for link in table] == [(2, 10)]
    assert "for the counter" in " ".join(table.notes)


def test_a_dotted_path_into_the_cells_of_a_frame():
    assert losses(module("pandas").DataFrame(NESTED), columns={"seq": "up.rx.0.n"}) == [(2, 10)]


def test_a_choice_overrules_every_guess():
    log = csv("time,BLER,ok,corrupt", ((n, 0.2, 1, int(n in (3, 4))) for n in range(10)))
    assert losses(log, columns={"lost": "corrupt"}) == losses(log, columns=["lost=corrupt"]) == [(2, 10)]
    assert read("pdr,Quality (%)\n0.5,90\n", columns={"pdr": "quality"}).links == (Fraction(1, 10),)
    assert read("ACK,ack\n0.5,0.1\n", columns={"outage": "ack"}).links == (Fraction(1, 10),)
    link = read("x dB,y\n10,3\n", columns={"k_factor": "x dB", "SNR": "y"}).links[0]
    assert link == arq.Rician(k_factor=10, snr_db=3)


def test_networks_and_curves_take_a_choice_too():
    ends = {"src": "a", "dst": "b", "pdr": "q", "sent": "n"}
    assert edges("a,b,q,n,pdr\nx,y,0.9,100,0.1\n", columns=ends) == {"xy": (10, 100)}
    link = {"source": "x", "target": "y", "cost": 9, "properties": {"lq": 0.75}}
    for content in (
        {"type": "NetworkGraph", "metric": "hops", "nodes": [], "links": [link]},
        nx.DiGraph([("x", "y", {"properties": link["properties"]})]),
    ):
        graph = arq.read_network(content, columns={"pdr": "properties.lq"}, direction="one-way")
        assert list(graph.edges(data="outage")) == [("x", "y", Fraction(1, 4))]
    results = {"sim": {"x": [0, 10], "y": [0.1, 0.001]}}
    curve = arq.read_curve(results, snr_db=5, columns={"snr_db": "sim.x", "outage": "sim.y"})
    assert oracle.close(arq.pdp(curve, 1), Fraction(1, 100), 1e-14)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (
            "Results\nDL/UL\tcorrupt\nDL\t0\n",
            {},
            "row 2 has the columns 'DL/UL', 'corrupt'. .* --column lost=NAME",
        ),
        ([{"up": {"f_cnt": 1}}], {}, "keys found are: 'up.f_cnt'. .* --column seq=up.f_cnt"),
        (lines([{"up": {"f_cnt": 1}}] * 99), {}, "keys found are: 'up.f_cnt'. .* --column seq=up.f_cnt"),
        (
            {"packets": [{"seqN": 0, "hops": [{"retx": 3}]}]},
            {},
            "found are: 'packets', 'seqN', 'hops.0.retx'",
        ),
        ("seq,x\n1,1\n", {"columns": "lost=y"}, "columns 'seq', 'x'. None is 'y'"),
        ([{"seq": 1}], {"columns": "lost=a.b"}, "None is 'a.b'"),
        ("seq\n1\n", {"columns": "colour=seq"}, "role 'colour'. Choose from: .* seq"),
        ("seq\n1\n", {"columns": ["seq"]}, "ROLE=NAME"),
        ("seq\n1\n", {"columns": 5}, "ROLE=NAME"),
        ("x\n1\n", {"columns": ["seq=x", "lost=x"]}, "both seq and lost"),
        ("x,y\n1,1\n", {"columns": ["seq=x", "counter=y"]}, "given twice"),
        ("seq,counter\n1,1\n", {}, "--column seq=seq"),
        ("seq,x\n1,1\n", {"link": "a"}, "only 'seq', 'x'. .* --column link=NAME"),
        ("device,seq\nshed,1\n", {"link": "barn"}, "no link 'barn'. Choose from: 'shed'"),
    ],
    ids=range(14),
)
def test_a_refusal_lists_the_columns_and_shows_the_option(content, options, message):
    with pytest.raises(arq.InputError, match=message):
        read(content, **options)


def test_the_columns_taken_are_shown():
    notes = read("Source,Destination,FCnt,crc_ok,rssi\na,b,1,1,-70\n").notes
    taken = "'FCnt' for the counter, 'crc_ok' for the success, 'Source' and 'Destination' for the link."
    assert f"Columns taken: {taken}" in notes


def test_a_flag_that_may_be_a_bit_of_the_header():
    log = csv("ACK,FCnt", ((int(n % 10 == 0), n) for n in range(100) if n % 20 != 7))
    with pytest.warns(arq.InputWarning, match="'ACK' .* 90 of 100 .* alone, 5 .* --column success=none"):
        read(log)
    assert losses(log, columns={"success": None}) == losses(log, columns="success=none") == [(5, 100)]
    assert losses(log, columns={"success": "ACK"}) == [(90, 100)]


def devices(firsts, loss, order, modulus=2**32, count=300):
    """Rows of time, device and number, and what each device lost."""
    rng, rows = random.Random(1), []
    for place, first in enumerate(firsts):
        sent = [n for n in range(count) if n in (0, count - 1) or rng.random() > loss]
        rows += [(60 * n + 20 * place, f"d{place}", (first + n) % modulus) for n in sent]
    lost = [count - sum(row[1] == f"d{place}" for row in rows) for place in range(len(firsts))]
    return rows if order == "device" else sorted(rows, reverse=order == "newest"), lost


@pytest.mark.parametrize("order", ["time", "newest", "device"])
@pytest.mark.parametrize(
    ("firsts", "loss", "modulus"),
    [
        ((100, 900), 0, 2**32),
        ((0, 0), 0.5, 2**32),
        ((0, 7, 150), 0.2, 2**32),
        ((10, 5000), 0.9, 2**32),
        ((3, 99), 0.1, 256),
    ],
)
@quiet
def test_a_column_that_parts_the_counter_is_asked_about_whatever_its_heading(firsts, loss, modulus, order):
    rows, lost = devices(firsts, loss, order, modulus)
    log = csv("time,unit,seq", rows)
    with pytest.raises(
        arq.InputError, match=r"'unit' parts .* Which is meant\? Give --column link=unit --link"
    ):
        read(log)
    with pytest.raises(arq.InputError, match=r"'d0'.* Which is meant"):
        read(log, columns={"link": "unit"})
    names = [f"d{place}" for place in range(len(firsts))]
    assert losses(log, columns={"link": "unit"}, link=names) == [(each, 300) for each in lost]


@pytest.mark.parametrize("write", [lambda rows: rows, lines, lambda rows: module("pandas").DataFrame(rows)])
def test_it_is_seen_inside_json_and_frames(write):
    rows = [{"who": {"unit": unit}, "seq": n} for _, unit, n in devices((0, 900), 0.1, "time")[0]]
    with pytest.raises(arq.InputError, match=r"'who\.unit' parts"):
        read(write(rows))


def test_it_is_seen_where_the_second_device_comes_late(monkeypatch):
    monkeypatch.setattr(packet_rows, "_HELD", 1000)
    log = csv("unit,seq", [*(("a", n) for n in range(70_000)), *(("b", n) for n in range(70_500, 70_600))])
    with pytest.warns(arq.InputWarning, match="'unit' parts them into what could be several counters"):
        read(log)


def test_devices_whose_numbers_fill_each_others_gaps():
    rows = [(30 * n, unit, n) for n in range(100) for unit in "ab" if n in (0, 99) or "ab"[n % 2] == unit]
    with pytest.warns(arq.InputWarning, match="'x' parts them"):
        read(csv("time,x,f_cnt", rows))
    with pytest.raises(arq.InputError, match="several devices under 'dev_eui': 'a', 'b'"):
        read(log := csv("time,dev_eui,f_cnt", rows))
    assert losses(log, link="a") == losses(log, link="b") == [(49, 100)]
    assert losses(log, columns={"link": None}) == [(0, 100)]


def test_named_devices_are_no_chain_unless_the_user_says_so():
    log = lines({"name": name, "dev_eui": name[0], "fcnt": n} for name in ("shed", "barn") for n in HEARD)
    with pytest.raises(arq.InputError, match=r"'shed', 'barn'. Which is meant"):
        read(log)
    assert losses(log, link="barn") == losses(log, link="b") == [(2, 10)]
    assert read(log, columns={"hop": "name"}).names == read(log, link=["s", "b"]).names == ("shed", "barn")
    with pytest.warns(arq.InputWarning, match="'name' were read as the hops of a chain"):
        assert len(read(log.replace("dev_eui", "x"))) == 2


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 6, 7, 9])
def test_columns_that_merely_vary_change_nothing(seed):
    rng, modulus = random.Random(seed), 256 if seed % 2 else 2**32
    heard = [n for n in range(600) if n in (0, 599) or rng.random() > seed / 12]
    rows = [
        (n, 11 + n % 16, rng.randrange(90, 99), n // 100, rng.choice("ab"), f"{n:x}", n % modulus)
        for n in heard
    ]
    assert losses(csv("time,channel,lqi,hour,path,payload,seq", rows)) == [(600 - len(heard), 600)]


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time,x,seq", [(60 * n + g / 100, f"g{g}", n) for n in range(100) for g in range(1 + n % 3)]),
        ("gateway,seq", [(f"g{g}", n) for n in range(100) for g in range(1 + n % 3)]),
        ("retry,seq", [(g, n) for n in range(100) for g in range(1 + n % 2)]),
        ("run,seq", [(run, n) for run in (1, 2) for n in range(50)]),
    ],
    ids=["copies", "gateways", "retries", "runs"],
)
def test_copies_of_a_packet_and_runs_of_a_link_are_read_together_aloud(header, rows):
    with pytest.warns(arq.InputWarning) as caught:
        assert losses(csv(header, rows)) == [(0, 100)]
    assert any("--column link=none" in str(each.message) for each in caught)


def test_groups_of_flags_that_lose_very_differently():
    rows = [(rnti, int(n % (2 if rnti == 7 else 50) == 0)) for n in range(200) for rnti in (7, 8)]
    with pytest.warns(arq.InputWarning, match="'rnti' parts them into groups that lose from 2% to 50%"):
        read(log := csv("rnti,lost", rows))
    assert losses(log, columns="link=rnti", link=8) == [(4, 200)]


def test_a_networks_link_with_several_counters():
    log = csv("src,dst,radio,seq", (("a", "b", unit, n) for _, unit, n in devices((0, 900), 0, "time")[0]))
    with pytest.raises(arq.InputError, match=r"'radio' parts .* --column src=radio"):
        edges(log)
    assert edges(log, columns={"src": "radio"}) == {"d0b": (0, 300), "d1b": (0, 300)}


def test_links_are_picked_from_a_network_or_a_table():
    log = "src,dst,seq\na,b,0\na,b,2\nb,c,0\nb,d,5\nb,d,6\n"
    assert read(log, link=["a", "b -> d"]).names == ("a -> b", "b -> d")
    assert read("name,pdr\nx,0.9\ny,0.8\n", link=["y", "x"]).links == (Fraction(1, 5), Fraction(1, 10))


def test_several_files_make_one_chain(tmp_path):
    (first := tmp_path / "a.csv").write_text("los,q,remark\n0.5,2,x\n")
    (second := tmp_path / "b.csv").write_text("los,q\n0.1,3\n")
    table = arq.read_links(first, second, snr_db=[5, 10])
    assert (table.links, table.q) == ((arq.Rician(0.5, snr_db=5), arq.Rician(0.1, snr_db=10)), (2, 3))
    assert len(table.notes) == 1 and table.notes[0].endswith("a.csv': Columns not used: 'remark'.")
    with pytest.raises(arq.InputError, match="a file and a value for each hop"):
        arq.read_links(first, second, snr_db=[5, 10, 15])
    with pytest.raises(arq.InputError, match="None of the files has a link 'x'"):
        arq.read_links(first, second, snr_db=5, link="x")


def test_the_options_reach_the_readers(tmp_path):
    (path := tmp_path / "export.ndjson").write_text(
        lines([*NESTED, {**NESTED[0], "ids": {"device_id": "x"}}])
    )
    found = cli("pdp --q 1 --law measured --json --column seq=up.rx.0.n --link shed --links", path).json()
    assert found["exact"] == "1/5" and "'ids.device_id' for the link" in " ".join(found["notes"])


@pytest.mark.parametrize("blank", ["", "\n", "// a remark\n"])
def test_json_lines_are_streamed_past_the_limit_of_a_document(blank, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 5000)
    monkeypatch.setattr(json_lines, "_BLOCK", 1000)
    rows = [
        {"up": {"n": n} if n else {}, "ok": n % 7 > 0, "from": "é", "to": 2}
        for n in range(2000)
        if n % 10 != 5
    ]
    log, chosen = lines(rows[:900]) + blank + lines(rows[900:]), {"seq": "up.n"}
    lost = sum(n % 10 == 5 or n % 7 == 0 for n in range(1, 2000))
    assert losses(log, columns=chosen) == [(lost, 1999)] and edges(log, columns=chosen) == {
        "é2": (lost, 1999)
    }
    with pytest.raises(arq.InputError, match=f"line {1801 + bool(blank)}, .* truncated"):
        read(log + '{"up": {"n', columns=chosen)
    with pytest.raises(arq.InputError, match="must hold one object"):
        read(log + "[1]\n", columns=chosen)
    with pytest.warns(arq.InputWarning, match="'lost' first appears"):
        read(log + lines([{**rows[-1], "lost": 1}]), columns=chosen)
    assert edges(lines([{"src": 1, "dst": 2, "pdr": 0.75, "sent": 4}] * 400)) == {"12": (400, 1600)}


def test_json_lines_that_only_a_document_can_read():
    assert losses(lines({"Seq" if n % 2 else "seq": n} for n in range(100))) == [(0, 100)]
    assert losses(lines({"seq": n} for n in range(99)) + json.dumps({"seq": 100}, indent=1)) == [(1, 101)]


@pytest.mark.parametrize(
    ("content", "link"),
    [
        ("name,pdr,distance\n,%,m\na,90,5\n", Fraction(1, 10)),
        ("name;outage;q\n-;-;-\na;0,1;2\n", Fraction(1, 10)),
        ("K,SNR,rate\n[dB],(dB),bit/s/Hz\n10,3,2\n", arq.Rician(k_factor=10, snr_db=3, rate=2)),
        ({"pdr": ["%", 90]}, Fraction(1, 10)),
    ],
)
def test_a_row_of_units_under_the_header(content, link):
    assert read(content).links == (link,) and "units" in read(source(content)).notes[0]


def test_units_under_the_header_of_a_network_a_log_and_a_curve():
    assert edges("src,dst,pdr,sent\nid,id,%,packets\na,b,90,100\n") == {"ab": (10, 100)}
    assert losses(csv("time,seq\ns,-", ((n, n) for n in HEARD))) == [(2, 10)]
    assert arq.read_curve(source("SNR,BLER\ndB,%\n0,10\n5,1\n")).error_rates[0] == Fraction(1, 10)
    with pytest.raises(arq.InputError, match="states a unit"):
        read("los,snr_db,rate\n-,dB,Mbps\n0.5,3,2\n")


def test_zeros_of_a_curve_count_as_their_bound_given_the_blocks():
    curve = "snr_db,BLER{}\n0,0.9{}\n4,0.3{}\n6,0{}\n"
    by_column = arq.read_curve(source(curve.format(",frames", ",50", ",300", ",2000")))
    by_option = arq.read_curve(source(curve.format(*[""] * 4)), blocks=2000)
    assert by_column.error_rates == by_option.error_rates and "'frames'" in by_column.notes[0]
    assert 0 <= by_option.error_rates[-1] / (1 - 0.05 ** (1 / 2000)) - 1 < 1e-5


FEEDBACK = "ack_loss,False ACK (%),attempt limit", "0.1,1,4"


@pytest.mark.parametrize(
    ("header", "cells", "link"),
    [
        ("pdr", "0.8", Fraction(1, 5)),
        ("outage,mean_burst", "0.2,3", arq.Gilbert(0.2, 3)),
        ("sent,received", "100,80", Fraction(1, 5)),
        ("received", "00111011", arq.Trace("00111011")),
        ("seq", "7", arq.Trace("1")),
        ("los,snr_db", "0.5,3", arq.Rician(0.5, snr_db=3)),
    ],
)
def test_feedback_is_a_column_beside_any_link(header, cells, link):
    content = f"src,dst,{header},{FEEDBACK[0]}\na,b,{cells},{FEEDBACK[1]}\n"
    hop = arq.Hop(link, ack_loss=0.1, false_ack=0.01, attempt_limit=4)
    assert read(content).links == (hop,) and arq.read_network(source(content))["a"]["b"]["link"] == hop


def test_perfect_feedback_leaves_a_plain_outage_and_rows_must_agree():
    content = f"src,dst,pdr,{FEEDBACK[0]}\na,b,0.8,0,,inf\n"
    assert (
        type(read(content).links[0])
        is type(arq.read_network(source(content))["a"]["b"]["outage"])
        is Fraction
    )
    with pytest.raises(arq.InputError, match="row 3 gives a -> b a second ack_loss"):
        arq.read_network(source(content + "a,b,0.8,0.1,,\n"))


def test_a_new_row_of_the_table_of_settings_is_a_column(monkeypatch):
    row = Setting("shape", "channel", "shape", "", builds=TABLE["nakagami_m"].builds, argument="m")
    monkeypatch.setitem(TABLE, "shape", row)
    content, link = "src,dst,Shape,snr_db,antennas\na,b,2,3,4\n", arq.Nakagami(2, snr_db=3, antennas=4)
    assert read(content).links == (link,) and arq.read_network(source(content))["a"]["b"]["link"] == link


def test_workbooks_read_on_threads_leave_the_warning_filters_as_they_were():
    data, before = workbook([["pdr"], [0.9]]), list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: read(io.BytesIO(data)).links, range(16))) == {(Fraction(1, 10),)}
    assert warnings.filters == before


@pytest.mark.parametrize(("gap", "shown"), [("timeout", "'timeout'"), ("", "a blank"), ("-", "a blank")])
@pytest.mark.parametrize("value", ["2.1", "-80", " 3", "12 ms"])
def test_a_gap_among_measurements_is_a_warning_until_the_column_is_chosen(gap, shown, value):
    log = csv("seq,rtt", [(n, gap if n % 5 == 2 else value) for n in range(100)])
    with pytest.warns(arq.InputWarning, match=f"'rtt' has {shown} in 20 of 100 rows.*--column success=rtt"):
        assert losses(log) == [(0, 100)]
    assert losses(log, columns="success=none") == [(0, 100)]
    assert losses(log, columns="success=rtt") == [(20, 100)]
    assert "a number counts as arrived" in read(log, columns="success=rtt").notes[0]


def test_a_gap_is_seen_far_down_a_log_but_not_in_text_or_in_rows_left_out():
    with pytest.warns(arq.InputWarning, match="in 1 of 60,000 rows"):
        read(csv("seq,rtt", [(n, "timeout" if n == 59_000 else 2.5) for n in range(60_000)]))
    assert losses(csv("seq,payload", [(n, f"{n * 37 % 256:02x}ab") for n in range(100)])) == [(0, 100)]
    assert losses("seq,rssi,kind\n0,-80,a\n,,a\n1,-81,a\n") == [(0, 2)]


def test_measurements_may_begin_with_a_long_outage():
    log = csv("seq,rtt", [(n, "timeout" if n < 80 else 2.5) for n in range(100)])
    assert losses(log, columns="success=rtt") == [(80, 100)]


def test_flags_with_a_slip_are_not_taken_for_measurements():
    with pytest.raises(arq.InputError, match="must say whether"):
        read(csv("seq,got", enumerate([1, 0, 1, 2, 0])), columns="success=got")
    with pytest.warns(arq.InputWarning, match="1 row with 0 or -1"):
        read(csv("seq,rtt", enumerate([2.5, -1, 3.5])), columns="success=rtt")


def test_a_row_for_each_attempt_gets_one_warning_whose_cure_works():
    rows = [(n, k + 1, int(k == (n % 4 == 0))) for n in range(100) for k in range(1 + (n % 4 == 0))]
    log = csv("seq,attempt,success", rows)
    with pytest.warns(arq.InputWarning) as caught:
        read(log)
    assert ["--column seq=none" in str(each.message) for each in caught] == [True]
    assert losses(log, columns="seq=none") == [(25, 125)]
