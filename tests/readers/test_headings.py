"""The paper's symbols, the field's headings, the new kinds of link, curves and workbooks."""

import io
import json
import warnings
import zipfile
from fractions import Fraction

import mpmath
import openpyxl
import oracle
import pytest
from support import WORKED, cli, module

import symbolic_arq as arq
from symbolic_arq import limits

pytestmark = pytest.mark.filterwarnings("error::symbolic_arq.InputWarning")
CURVE = "snr_db,packet error rate\n2,0.4\n6,0.1\n10,0.001\n"


def read(content, **options):
    return arq.read_links(io.BytesIO(content.encode() if isinstance(content, str) else content), **options)


def read_anyway(content, **options):
    with warnings.catch_warnings(action="ignore"):
        return read(content, **options)


@pytest.mark.parametrize("heading", ["P", "p", "PER", "BLER", "FER", "Packet loss rate", "P_j"])
def test_headings_of_an_outage(heading):
    table = read(f"Site K, May\n\n{heading},attempts\n0.1,3\n0.2,2\n0.05,2\n")
    assert (table.links, table.q) == (tuple(WORKED), (3, 2, 2))


@pytest.mark.parametrize(
    ("content", "link"),
    [
        ("c,SNR (dB),R\n0.5,10,2\n", arq.Rician(0.5, snr_db=10, rate=2)),
        ("c SNR\n0.5 10dB\n", arq.Rician(0.5, snr_db=10)),
        ("m;SNR_dB\n2,5;7\n", arq.Nakagami(2.5, snr_db=7)),
        ("K_dB,snr_db\n20,7\n", arq.Rician(k_factor=100, snr_db=7)),
        ("K factor (dB),snr_db\n-10,7\n", arq.Rician(k_factor=0.1, snr_db=7)),
        ("k_factor,snr_db\n10 dB,7\n", arq.Rician(k_factor=10, snr_db=7)),
        ("K (linear),average SNR dB\n6,7\n", arq.Rician(k_factor=6, snr_db=7)),
        ("BLER (%),m\n10,2\n", Fraction(1, 10)),
        ("outage,mean burst\n0.1,4\n", arq.Gilbert(0.1, 4)),
        ("pdr,mean_burst\n0.9,\n", Fraction(1, 10)),
        ("outage,mean_burst\n0,0\n", 0),
        ("sent,received\n100,10\n", Fraction(9, 10)),
        (
            "los,snr_db,Fading,Combining,antennas\n0.5,10,Slow,Chase,2\n",
            arq.Rician(0.5, snr_db=10, fading="slow", combining="chase", antennas=2),
        ),
        ("los,snr_db,combining,blocklength\n0.5,10,none,200\n", arq.Rician(0.5, snr_db=10, blocklength=200)),
        (
            "los,snr_db,combining,Shadowing (dB)\n0.5,10,Incremental redundancy,8\n",
            arq.Rician(0.5, snr_db=10, combining="ir", shadowing_db=8),
        ),
        (
            "m,snr_db,combining,shadowing_db\n2,3,IR,4 dB\n",
            arq.Nakagami(2, snr_db=3, combining="ir", shadowing_db=4),
        ),
        ('{"fading": "slow", "hops": [{"m": 2, "snr_db": 3}]}', arq.Nakagami(2, snr_db=3, fading="slow")),
    ],
)
def test_a_row_gives_its_link(content, link):
    assert read(content).links == (link,)


def test_k_in_decibels_is_right_to_the_digits_that_the_note_states():
    table = read("K dB,snr_db\n6.5,10\n")
    with mpmath.workdps(70):
        k = table.links[0].k_factor
        assert abs(mpmath.mpf(k.numerator) / k.denominator / 10 ** mpmath.mpf("0.65") - 1) < 1e-49
    assert "50 digits" in table.notes[0]


def test_the_rate_may_be_headed_r(tmp_path):
    (path := tmp_path / "links.csv").write_text("R,q,los,snr_db\n2,3,0.5,10\n2,2,0.3,12\n")
    result = cli("pdp --json --links", path).json()
    assert result["pdp"] == "0.0122328446449541" and "'R' as rate" in result["note"]


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ("K,snr_db\n6,10\n", "'K' states no unit, and was read as a linear ratio"),
        ("los,SNR\n0.5,10\n", "'SNR' states no unit, and was read as dB"),
        ("los,snr_db,spectral efficiency\n0.5,10,2\n", "not used: 'spectral efficiency'"),
        ('[{"los": 0.5, "snr_db": 10, "L": 2}]', "not used: 'L'"),
        ("outage,burst\n0.1,4\n", "not used: 'burst'"),
        ("outage,attempts\n0.1,2.5\n", "'attempts' was not read as q"),
        ("pdr,received\n0.5,0000001111110\n", "not used: 'received'"),
        ("src,dst,pdr\na,b,0.9\na,c,0.9\n", "row 3 does not begin where"),
        ('{"pdr": {"1": 0.9, "0": 0.8}}', "not that of their index"),
        (CURVE, "chain of 3 hops, but it looks like one link's curve .* --curve"),
    ],
)
def test_what_could_change_the_answer_is_a_warning_and_a_note(content, doubt):
    with pytest.warns(arq.InputWarning, match=doubt) as caught:
        table = read(content)
    assert str(caught[0].message) in table.notes and caught[0].filename == __file__


@pytest.mark.parametrize(
    "extra",
    [
        *("m", "SNR", "c", "K", "P", "R", "PER", "BLER", "K_dB", "seq", "received", "success", "status"),
        *("fading", "antennas", "blocklength", "hop", "src", "sent", "time"),
    ],
)
@pytest.mark.parametrize("value", ["7", "some text", ""])
def test_a_new_heading_beside_an_outage_changes_nothing(extra, value):
    expected = arq.LinkTable(
        (Fraction(1, 10), Fraction(1, 5)), None, None, (f"Columns not used: '{extra}'.",)
    )
    assert read(f"{extra},outage\n{value},0.1\n{value},0.2\n") == expected
    assert read(json.dumps([{"pdr": pdr, extra: value} for pdr in (0.9, 0.8)])) == expected


@pytest.mark.parametrize(
    "columns",
    [
        "P,0.3",
        "SNR,3",
        "m,2",
        "K,9",
        "antennas,omni",
        "combining,MRC",
        "R (m),25",
        "R,250",
        "R,",
        "mean_burst,3",
    ],
)
def test_a_new_heading_gives_way_to_a_channels_own(columns):
    heading, value = columns.split(",")
    table = read_anyway(f"los,snr_db,{heading}\n0.5,10,{value}\n")
    assert table.links == (arq.Rician(0.5, snr_db=10),) and heading in table.notes[-1]


@pytest.mark.parametrize(
    "column",
    [
        *("R,50,120", "R,2,0", "fading,slow,flat", "fading,fast,low", "combining,none,MRC"),
        *("antennas,2,2x2", "antennas,1,2.5", "blocklength,200,0", "mean_burst,1.7,0.5", "mean_burst,2,0"),
    ],
)
def test_a_column_that_cannot_have_our_meaning_is_left_out_aloud(column):
    heading, possible, impossible = column.split(",")
    link = Fraction(1, 10) if heading == "mean_burst" else arq.Rician(0.5, snr_db=10)
    top, cells = ("outage", "0.1") if heading == "mean_burst" else ("los,snr_db", "0.5,10")
    content = f"src,dst,{top},{heading}\na,b,{cells},{possible}\nb,c,{cells},{impossible}\n"
    with pytest.warns(arq.InputWarning, match=f"'{heading}' was not read as .* '{impossible}' is not"):
        assert read(content).links == (link, link)
    with pytest.warns(arq.InputWarning, match=f"'{impossible}' is not"):
        edge = arq.read_network(io.StringIO(content))["a"]["b"]
    assert edge.get("link", edge.get("outage")) == link


def test_only_a_links_own_lists_tell_the_number_of_hops():
    assert len(read('{"outage": 0.1, "time": [1, 2, 3], "m": [1, 2, 3]}')) == 1
    assert read('{"outage": 0.1, "mean_burst": [2, 3]}').links == (arq.Gilbert(0.1, 2), arq.Gilbert(0.1, 3))


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table", "values"])
def test_each_orient_of_pandas(orient):
    pandas = module("pandas")
    assert read(pandas.DataFrame([0.1, 0.2, 0.05]).to_json(orient=orient)).links == tuple(WORKED)
    if orient != "values":
        table = read(pandas.DataFrame({"pdr": [0.9, 0.8, 0.95], "q": 2}).to_json(orient=orient))
        assert table == arq.LinkTable(tuple(WORKED), None, (2, 2, 2), ())


def test_an_option_overrules_a_loose_heading():
    assert read_anyway("los,SNR\n0.5,3\n", snr_db=10).links == (arq.Rician(0.5, snr_db=10),)


def test_options_supply_a_tables_settings(tmp_path):
    (path := tmp_path / "links.csv").write_text("los,outage,snr_db\n0.5,,10\n,0.1,\n")
    links = [arq.Rician(0.5, snr_db=10, fading="slow"), arq.Gilbert(0.1, 3)]
    result = cli("pdp --q 2 --json --fading slow --mean-burst 3 --links", path).json()
    assert result["pdp"] == str(arq.pdp(links, 2))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("PER,BLER\n0.1,0.2\n", "both 'PER' and 'BLER'"),
        ("P,c,snr_db\n0.1,0.2,3\n", "gives both 'P' and 'c'"),
        ("los,SNR (linear)\n0.1,100\n", "states a unit"),
        ("los,snr_db,combining,blocklength\n0.1,3,ir,200\n", "row 2: .*slow"),
        ("outage,mean_burst\n0.9,1\n", "row 2: Bursts"),
        ('{"a": 0.1, "b": 0.2}', "keys found are: 'a', 'b'"),
    ],
)
def test_refusals(content, message):
    with pytest.raises(arq.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    "content",
    [
        CURVE,
        "SNR (dB);BLER (%)\n10;0,1\n6;10\n4;\n2;40\n",
        '{"snr_db": [2, 6, 10], "pdr": [0.6, 0.9, 0.999]}',
    ],
)
def test_a_curve_is_interpolated_in_the_logarithm(content):
    assert oracle.close(arq.pdp(arq.read_curve(io.StringIO(content), snr_db=8), 1), Fraction(1, 100), 1e-14)


def test_a_curves_notes_reach_its_results():
    with pytest.warns(arq.InputWarning, match="no unit"):
        link = arq.read_curve(io.StringIO(CURVE.replace("snr_db", "SNR")), snr_db=6)
    assert "no unit" in (note := arq.evaluate(link, 1).note) and ".;" not in note
    with pytest.raises(arq.InputError, match="not of bits"):
        arq.read_curve(io.StringIO("snr_db,BER\n0,0.1\n5,0.01\n"))


def workbook(*sheets, formats=(), merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
        for place, shown in formats:
            sheet[place].number_format = shown
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def rewritten(data, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(saved := io.BytesIO(), "w", 8) as target,
    ):
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return saved.getvalue()


def test_a_workbook_is_read_as_it_is_shown():
    rows = [
        ["Links"],
        [],
        [None, "Name", "PDR\n(%)", "q"],
        [None, "a\tb", 0.9, 3.0],
        [None, 7, 80, "2", "check"],
    ]
    table = read(workbook([["About this file"]], rows, formats=[("C4", "0%")]))
    assert (table.links, table.names, table.q) == (tuple(WORKED[:2]), ("a b", "7"), (3, 2))


def test_a_merged_cell_stands_in_each_of_its_rows():
    rows = [["Bursty links"], ["outage", "mean_burst"], [0.1, 4], [0.2], [0.3]]
    links = read(workbook(rows, merged=["A1:B1", "B3:B4"])).links
    assert links == (arq.Gilbert(0.1, 4), arq.Gilbert(0.2, 4), Fraction(3, 10))


def test_a_second_table_in_a_workbook_is_pointed_out():
    with pytest.warns(arq.InputWarning, match="Only the sheet 'Sheet' was read, not 'Sheet1'"):
        assert read(workbook([["pdr"], [0.9]], [["pdr"], [0.5]])).links == (Fraction(1, 10),)


def test_a_formula_gives_its_result_and_never_a_blank():
    data = workbook([["outage", "mean_burst"], [0.1, 2], [0.1, "=B2*2"]])
    with pytest.raises(arq.InputError, match=r"row 3: mean_burst .* '=B2\*2'"):
        read(data)
    computed = rewritten(rewritten(data, b"<v />", b"<v>4</v>"), b"<v></v>", b"<v>4</v>")
    assert read(computed).links[1] == arq.Gilbert(0.1, 4)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "damaged workbook .*Entit"),
        (b"</sheetData>", b"", "damaged workbook"),
        (b"<sheetData>", b"<sheetData>" + b" " * 50_000, "50,000 bytes once unpacked"),
        (b'<row r="2"', b'<row r="60000"', "50,000 bytes once unpacked"),
    ],
    ids=["entity", "cut", "large", "far"],
)
def test_a_bad_workbook_is_refused(old, new, message, monkeypatch):
    monkeypatch.setattr(limits, "TABLE_BYTES", 50_000)
    with pytest.raises(arq.InputError, match=message):
        read(rewritten(workbook([["pdr"], [0.9]]), old, new))


def test_a_string_of_packets_must_be_text_in_a_workbook():
    assert read(workbook([["received"], ["00111"]])).links == (arq.Trace("00111"),)
    with pytest.raises(arq.InputError, match="stored as a number"):
        read(workbook([["received"], [10111]]))
