import csv
import dataclasses
import io
import math
import pickle
import re
from fractions import Fraction

import mpmath
import oracle
import pytest
from support import module, pdflatex, rician

import symbolic_arq as arq
from symbolic_arq.export.latex.markup import document

FULL = {"snr_db": "0:8:4", "q": [4, 2, 1, 3, 2], "budget": [8, 12], "packets": 5000, "asymptote": True}


def deep():
    return arq.sweep([arq.Rician(los=0.999, snr_db=0)] * 2, snr_db="10:30:10", q=[2, 1])


def column(result, name):
    return [line[name] for line in csv.DictReader(io.StringIO(arq.sweep_csv(result)))]


@pytest.mark.parametrize(
    ("snr_db", "q", "text"),
    [(-22, [2, 1], "-2.83682135561845e-138"), (17, [3, 2, 2], "-4.63034555286917")],
)
def test_logarithms_that_a_float_got_wrong(snr_db, q, text):
    assert column(arq.sweep(arq.Rayleigh(snr_db=0), snr_db=snr_db, q=q), "log10_pdp") == [text]


@pytest.mark.parametrize("digits", [1, 15])
def test_every_logarithm_is_correctly_rounded(digits):
    result = arq.sweep(arq.Rayleigh(snr_db=0), snr_db="-27:60:3", q=[3, 1, 2], scheme="all", digits=digits)
    with mpmath.workdps(800):
        for row, text in zip(result.rows, column(result, "log10_pdp"), strict=True):
            outage = 1 - mpmath.exp(-(mpmath.mpf(10) ** (mpmath.mpf(-int(row.snr_db)) / 10)))
            true = mpmath.log10(oracle.pdp([outage] * 3, row.q, row.scheme))
            assert Fraction(text) == Fraction(mpmath.nstr(true, 15))
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(("side", "text"), [(-1, "-1"), (1, "-1.00000000000001")])
def test_a_logarithm_beside_a_tie_is_rounded_to_its_own_side(side, text):
    with mpmath.workdps(150):
        exponent = mpmath.mpf("1.000000000000005") + side * mpmath.mpf("1e-100")
        outage = mpmath.nstr(10 ** (-exponent / 5000), 140)
    assert column(arq.sweep(outage, hops=[1], q=5000), "log10_pdp") == [text]


def test_a_method_that_misses_the_optimum_is_not_marked_proven():
    links = rician(10, (0.9, 0.4, 0.6, 0.4, 0.4, 0.8))
    result = arq.sweep(links, budget=16, method=["optimal", "greedy"])
    assert result.rows[0].pdp < result.rows[1].pdp
    assert column(result, "proven_optimal") == ["1", "0"]


def test_logarithms_at_the_ends():
    logs = [column(arq.sweep(link, budget=3), "log10_pdp")[0] for link in (0, 1, 0.1)]
    assert logs == ["-inf", "0", "-3"]
    # One attempt passes with chance exp(-10^10), which is 10^-4342944819.03...
    [text] = column(arq.sweep(arq.Rayleigh(snr_db=0), snr_db=-100, q=1), "log10_pdp")
    with mpmath.workdps(40):
        assert text == mpmath.nstr(-mpmath.exp(-(10**10)) / mpmath.log(10), 15, strip_zeros=False)


def test_a_row_without_its_logarithm_prints_one_only_if_it_is_certain():
    result = arq.sweep(arq.Rayleigh(snr_db=0), snr_db=[-22, 10], q=[2, 1])
    bare = dataclasses.replace(
        result, rows=tuple(dataclasses.replace(r, log10_pdp=None) for r in result.rows)
    )
    assert column(bare, "log10_pdp") == ["nan", column(result, "log10_pdp")[1]]


def test_the_asymptote_columns_follow_the_rate():
    result = arq.sweep(arq.Rayleigh(snr_db=20), rate=[1, 2], q=[3, 1, 3], asymptote=True)
    assert list(map(Fraction, column(result, "asymptote"))) == [Fraction(5, 10**6), Fraction(5 * 27, 10**6)]
    assert (column(result, "diversity"), column(result, "rate")) == (["3", "3"], ["1", "2"])
    assert arq.sweep_csv(result).splitlines()[0].endswith(",asymptote,diversity,rate")


def test_the_dataframe_is_the_csv_and_more():
    pandas, result = module("pandas"), arq.sweep(rician(0), **FULL)
    frame, read = result.to_dataframe(), pandas.read_csv(io.StringIO(arq.sweep_csv(result)))
    pandas.testing.assert_frame_equal(frame[read.columns], read, check_dtype=False, rtol=1e-11, atol=0)
    assert set(frame.select_dtypes(exclude="number")) == {"scheme", "method", "q"}
    assert list(frame.q_1 + frame.q_2 + frame.q_3 + frame.q_4 + frame.q_5) == list(frame.budget)
    assert list(frame.dropped / frame.packets) == pytest.approx(list(frame.simulated))
    assert frame.attrs["notes"] == list(result.notes) != []


def test_the_dataframe_warns_of_values_that_no_float_holds():
    module("pandas")
    with pytest.warns(arq.InputWarning, match="log10_pdp"):
        frame = deep().to_dataframe()
    assert all(-math.inf < value < -308 for value in frame.log10_pdp)


def test_the_csv_keeps_values_that_no_float_holds():
    for line in csv.DictReader(io.StringIO(arq.sweep_csv(deep()))):
        value = Fraction(line["pdp"])
        assert 0 < value < Fraction(1, 10**308)
        expected = math.log10(value.numerator) - math.log10(value.denominator)
        assert float(line["log10_pdp"]) == pytest.approx(expected, rel=1e-13)


def test_new_settings_go_after_the_old_columns():
    result = arq.sweep(arq.Rayleigh(snr_db=9), antennas="1:2", rate=2, q=1, each={"fading": "fast,slow"})
    assert arq.sweep_csv(result).splitlines()[0].endswith(",diversity,rate,antennas,fading")


def test_a_row_pickled_before_it_had_settings_keeps_its_axis():
    result = arq.sweep(arq.Rayleigh(snr_db=9), rate="1:2", q=1)
    table = arq.sweep_csv(result)
    for row in result.rows:
        del vars(row)["settings"]
    assert arq.sweep_csv(pickle.loads(pickle.dumps(result))) == table


def test_latex_tables_hold_every_value_and_fit_the_page(tmp_path):
    rule = arq.SharingRule(lambda *_: 0, name="lend nothing")
    narrow = arq.sweep([0.1] * 3, budget="3:55", digits=3)
    wide = arq.sweep(
        [0.1] * 3, outage="0.1:0.3:0.1", q=2, budget=7, scheme=["all", rule], packets=99, digits=5
    )
    tables = [result.latex() for result in (narrow, wide)]
    assert sum(line.count(" & ") for line in tables[1].splitlines() if line[0] == "$") == 3 * 4 * (2 + 3)
    assert all(f"\n${row.budget}$ & " in tables[0] for row in narrow.rows)
    assert not re.search("Overfull|too large", pdflatex(document("\n".join([r"\null", *tables])), tmp_path))


def test_pgfplots_reads_the_csv(tmp_path):
    (tmp_path / "sweep.csv").write_text(arq.sweep_csv(deep()))
    body = r"""\begin{tikzpicture}\begin{semilogyaxis}
        \addplot table[col sep=comma, x=snr_db, y=pdp] {sweep.csv};\end{semilogyaxis}\end{tikzpicture}
        \pgfplotstableread[col sep=comma]{sweep.csv}\data
        \pgfplotstablegetelem{2}{pdp}\of\data\typeout{READ \pgfplotsretval}"""
    log = pdflatex(document(body, packages="pgfplots,pgfplotstable"), tmp_path)
    assert f"READ {deep().rows[2].pdp}" in log
    assert "dropped" not in log
