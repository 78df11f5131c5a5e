import csv
import gzip
import io
import json
import sys
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, WORKED

import symbolic_arq as arq
from symbolic_arq import limits
from symbolic_arq.readers.formats import delimited, lines

CLEAN = "name,outage,q\nCafé,0.1,3\nmast,0.2,2\ngate,0.05,2\n"
HOPS = [("Café", 0.1, 3), ("mast", 0.2, 2), ("gate", 0.05, 2)]
OBJECTS = [dict(zip(("name", "outage", "q"), hop, strict=True)) for hop in HOPS]


def read(content, **options):
    return arq.read_links(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def test_the_example_is_the_worked_chain():
    links = arq.read_links(ROOT / "examples" / "links.csv")
    assert arq.exact_pdp(links, links.q) == Fraction(41131, 10**7)
    assert (len(links), links.notes) == (3, ())


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\n\n", "\n,,\n", ",,\n", "\r\r\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in ("\t", ";", " , ", "|", "   ", ",\u00a0")),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN.replace("é", "e\u0301"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        'Outage\n"Links, of May\nMeasured outage of 3 hops\n\n' + CLEAN,
        "[Draft] links\n# outage as measured\n" + CLEAN + "# the end\n",
        CLEAN.replace("mast", "name,outage,q\nmast"),
        f"```csv\n{CLEAN}```\n",
        ' Name ,"PDR\n(%)",Q,Remark\nCafé,90,3.0\nmast,80%,2,"a, b"\ngate,"95,0",2,\n',
        ",Hop name,Outage probability,q\n0,Café,10 %,3\n1,mast,1/5,2\n2,gate,5E-02,2\n",
        "name,outage,pdr,q\nCafé,0.1,0.9,3\nmast,,0.8,2\ngate,'0.05,0.9500000000000001,２\n",
        "| name | outage | q |\n|---|---:|---|\n| Café | .1 | 3 |\n| mast | .2 | 2 |\n| gate | .05 | 2 |\n",
        "# name outage q\nCafé 1e-1 3\nmast 2e-1 2\ngate 5e-2 2\n",
        json.dumps(OBJECTS),
        "// exported\n" + json.dumps({"name": "site", "links": OBJECTS}, indent=2),
        "\n".join(map(json.dumps, OBJECTS)),
        json.dumps({key: [hop[key] for hop in OBJECTS] for key in OBJECTS[0]}),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(content):
    found = read(content)
    assert (found.links, found.names, found.q) == (tuple(WORKED), ("Café", "mast", "gate"), (3, 2, 2))


def test_sources(monkeypatch, tmp_path):
    (tmp_path / "links").write_text(CLEAN, encoding="utf-8")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode("utf-16"))))
    text = io.StringIO("\ufeff" + CLEAN)
    for source in (tmp_path / "links", str(tmp_path / "links"), "-", text):
        assert arq.read_links(source) == read(CLEAN)
    assert not text.closed
    for source in (tmp_path / "absent", tmp_path, "a\0b", 5, io.TextIOWrapper(io.BytesIO(b"\xff"), "utf-8")):
        with pytest.raises(arq.InputError):
            arq.read_links(source)


def test_a_code_page_is_assumed_aloud_or_named():
    content = "name,pdr\nМачта,0.9\n".encode("cp1251")
    assert "Row 2 is not UTF-8, and was read as Windows-1252" in read(content).notes[0]
    assert read(content, encoding="cp1251") == arq.LinkTable((Fraction(1, 10),), ("Мачта",), None, ())
    for encoding, message in [
        ("utf-8", "row 2"),
        ("klingon", "Unknown encoding"),
        ("hex", "Unknown encoding"),
    ]:
        with pytest.raises(arq.InputError, match=message):
            read(content, encoding=encoding)


def test_channels_and_fixed_links_can_share_a_table():
    content = (
        "LOS;K-factor;Nakagami m;PDR;SNR (dB);Rate\n0,5;;;;10 dB;1\n;1.250;;;−3;0,5\n;;2;;7;2\n;;;0,9;;\n"
    )
    assert read(content).links == (
        arq.Rician(0.5, snr_db=10),
        arq.Rician(k_factor=1250, snr_db=-3, rate=0.5),
        arq.Nakagami(2, snr_db=7, rate=2),
        Fraction(1, 10),
    )


def test_options_supply_what_channels_lack():
    expected = (arq.Rician(0.1, snr_db=10, rate=2), arq.Rician(0.5, snr_db=20, rate=2))
    assert read("los\n0,1\n0,5\n", snr_db="[10 20]", rate=2).links == expected
    assert read("los,snr_db\n0.1,10\n0.5,\n", snr_db=[10, 20], rate=2).links == expected
    assert read('{"rate": 2, "hops": [{"los": 0.1}, {"los": 0.5}]}', snr_db=(10, 20)).links == expected


def test_json_numbers_keep_every_digit():
    assert read('[{"outage": 1e-400}, {"pdr": 0.99999999999999999999}]').links == (
        Fraction(1, 10**400),
        Fraction(1, 10**20),
    )


def test_names_stay_text():
    names = ("007", "1e5", "NA", "#1", "=1+1", "\\input{x}", "1.0")
    assert read("name,outage\n" + "".join(f"{name},0.1\n" for name in names)).names == names


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("los,snr_db,rates\n0.1,10,2\n", "Columns not used: 'rates'"),
        ("pdr,snr_db\n0.9,10\n", "its snr_db is not used"),
        ("a,0.3\nname,pdr\nb,0.9\n", "Row 1 holds numbers"),
        ('pdr,name\n0.9,"a\n0.8,b"\n', "joins rows 2 to 3"),
        ("pdr,name\n0.9,a\n#0.8,b\n", "row 3"),
    ],
)
@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
def test_what_is_left_out_is_told(content, note):
    assert note in " ".join(read(content).notes)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("0.1\n0.2\n", {}, "no header"),
        ("outage\n", {}, "no rows"),
        ("pdr\n0.9\n95\n", {}, "row 3: pdr must lie from 0 to 1, not '95'. If it is a percentage"),
        ("pdr\n0.9\n-\n", {}, "row 3 has no pdr, only '-'"),
        ("pdr\n0.9\n#DIV/0!\n", {}, "row 3: pdr must be a finite number"),
        ("pdr\n10⁻²\n", {}, "row 2: pdr must be a finite number"),
        ("name,pdr\na,0,9\n", {}, "row 2 has 3 cells"),
        ("name,pdr,\na,0,9\n", {}, "row 2 has digits in a column without a heading"),
        ("name,pdr,remark\na,0,9,x\n", {}, "row 2 has 4 cells"),
        ('pdr,name\n0.9,"a\n0.8,b\n', {}, "row 2 opens a quote"),
        ("name pdr q\n0.9 1\n", {}, "row 2 has only 2 of 3"),
        ("pdr,q\n0.9,1\n0.", {}, "row 3 .* truncated"),
        ("pdr,PDR\n0.9,0.8\n", {}, "both 'pdr' and 'PDR'"),
        ("pdr,outage\n0.9,0.2\n", {}, "row 2: .* do not add up"),
        ("pdr,los\n0.9,0.2\n", {}, "row 2 gives both pdr and los"),
        ("los,k_factor,snr_db\n0.5,2,10\n", {}, "row 2: los and k_factor disagree"),
        ("K factor (dBm),snr_db\n3,10\n", {}, "row 2: .* linear or in dB"),
        ("k_factor;snr_db\n1.250;10\n", {}, "row 2: .* decimals or thousands"),
        ("los,power\n0.5,10\n", {}, "row 2 is a channel without snr_db"),
        ("los,snr_db,rate\n0.5,10,\n", {}, "row 2 is a channel without rate"),
        ("los,snr_db\n0.5,5000\n", {}, "row 2: The SNR"),
        ("los,snr_db\n0.5,10\n", {"snr_db": 20}, "row 2: snr_db is '10' in the table"),
        ("los\n0.5\n", {"snr_db": [1, 2]}, "2 values of snr_db"),
        ("pdr\n0.5\n", {"rate": 1}, "does not apply"),
        ("pdr,q\n0.9,1\n0.8,\n", {}, "row 3 has no q"),
        ("pdr,q\n0.9,1.5\n", {}, "row 2: q must be a whole number"),
        ("name,pdr\na,0.9\nAverage,0.9\n", {}, "row 3: 'Average' could be"),
        ("[[0.1, 0.2], [3, 2]]", {}, "row 1 must be an object"),
        ('[{"pdr": 0.9, "pdr": 0.8}]', {}, "row 1: both"),
        ('[{"pdr": true}]', {}, "row 1: pdr must be a number"),
        ('[{"pdr": 0.9}, {"pd', {}, "truncated"),
        ('{"pdr": [0.9, 0.8], "q": [1]}', {}, "differ in length"),
        pytest.param("[" * 100_000, {}, "nested too deeply", id="deep"),
        (b"PK\x03\x04....", {}, "workbook"),
        (CLEAN.encode("utf-16")[:-1], {}, "truncated"),
    ],
)
def test_refusals_name_the_row_and_the_cause(content, options, message):
    with pytest.raises(arq.InputError, match=message):
        read(content, **options)


TABLE_BYTES = 3 * limits.LINE_LENGTH


def padded(size):
    head, row = "pdr,\n0.9,\n", "#" + "x" * 99_998 + "\n"
    rows, rest = divmod(size - len(head), len(row))
    return head + row * rows + " " * rest


@pytest.mark.parametrize(
    ("build", "most"),
    [
        (padded, TABLE_BYTES),
        (lambda size: gzip.compress(padded(size).encode(), 1, mtime=0), TABLE_BYTES),
        (lambda size: '[{"pdr": 0.9}'.ljust(size - 1) + "]", TABLE_BYTES),
        (lambda size: "pdr\n" + "0.9".ljust(size, ";") + "\n", limits.LINE_LENGTH),
        (lambda size: "pdr,name\n0.9," + "x" * size, csv.field_size_limit()),
        (lambda size: "pdr" + ",x" * (size - 1) + "\n0.9\n", delimited.COLUMNS),
        (lambda size: "title\n" * (size - 1) + "pdr\n0.9\n", lines.HEADER_ROWS),
        (lambda size: f"pdr,q\n0.9,{size}\n", limits.ATTEMPTS),
    ],
)
def test_limits_from_both_sides(build, most, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", TABLE_BYTES)
    assert read(build(most)).links == (Fraction(1, 10),)
    with pytest.raises(arq.InputError, match=f"{most:,}"):
        read(build(most + 1))


def test_the_limit_on_hops(monkeypatch):
    monkeypatch.setattr(limits, "HOPS", 50)
    assert len(read("pdr\n" + "0.9\n" * 50)) == 50
    with pytest.raises(arq.LimitError):
        read("pdr\n" + "0.9\n" * 51)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(st.from_regex(r'[a-zé][a-z ,;"\t|]{0,6}x', fullmatch=True), st.integers(0, 1000)),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
)
def test_what_a_csv_writer_writes_is_read_back(hops, delimiter, mark, encoding, quoting):
    saved = io.StringIO()
    rows = [(name, f"{n / 1000:.3f}".replace(".", mark)) for name, n in hops]
    csv.writer(saved, delimiter=delimiter, quoting=quoting).writerows([("name", "outage"), *rows])
    found = read(saved.getvalue().encode(encoding))
    assert list(zip(found.names, found, strict=True)) == [(name, Fraction(n, 1000)) for name, n in hops]


PIECES = [
    *',;\t "\n\r#%{}[]:-.\0\ufeff',
    *["pdr", "los", "snr_db", "q", "name", "k_factor", "0.5", "1", "1,000", "1e999999", "null"],
    '"pdr":',
]
JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.sampled_from(PIECES),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(PIECES), inner, max_size=3),
)


@settings(max_examples=120)
@given(
    st.one_of(
        st.binary(),
        st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
        st.lists(st.sampled_from(PIECES), max_size=20).map(lambda pieces: "los,snr_db,q\n" + "".join(pieces)),
        JSON.map(json.dumps),
    ),
    st.sampled_from([None, None, None, "utf-16", "shift_jis", "idna", "unicode_escape"]),
)
@pytest.mark.filterwarnings("ignore:invalid escape")
def test_any_input_gives_a_table_or_our_error(content, encoding):
    with suppress(arq.ArqError):
        found = read(content, encoding=encoding)
        assert found.links and all(
            isinstance(link, arq.Channel | arq.Trace) or 0 <= link <= 1 for link in found
        )
        assert all(note.isprintable() for note in found.notes)


def test_a_file_holds_as_many_points_as_a_curve_does(monkeypatch):
    monkeypatch.setattr(limits, "CURVE_POINTS", 2)
    points = "snr_db,outage\n0,0.5\n1,0.4\n"
    assert len(arq.read_curve(io.StringIO(points)).snrs_db) == 2
    with pytest.raises(arq.LimitError, match="more than 2 points"):
        arq.read_curve(io.StringIO(points + "2,0.3\n"))
