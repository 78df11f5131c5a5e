import csv
import io
import math
import os
import re
import subprocess
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import matplotlib
import oracle
import pytest
from support import WORKED, module, pdflatex, rician, tool

import symbolic_arq as arq
from symbolic_arq.export.latex.display import document

FULL = {"snr_db": "0:8:4", "q": [4, 2, 1, 3, 2], "budget": [8, 12], "packets": 5000, "asymptote": True}


def deep():
    return arq.sweep([arq.Rician(los=0.999, snr_db=0)] * 2, snr_db="10:30:10", q=[2, 1])


def test_a_budget_sweep_equals_brute_force():
    result = arq.sweep(WORKED, budget="3:7", scheme="all", digits=30)
    assert (result.axis, result.complete, len(result.curves), len(result.rows)) == ("budget", True, 3, 15)
    for row in result.rows:
        assert row.proven_optimal
        assert oracle.close(row.pdp, oracle.optimum(WORKED, row.budget, row.scheme)[0], 1e-29)


def test_an_snr_sweep_gives_the_worked_values():
    fixed, best = arq.sweep(rician(0), snr_db=[10, 60], q=[4, 2, 1, 3, 2], budget=12, digits=20).curves
    assert [str(row.pdp) for row in fixed] == ["9.1420726655411393077e-4", "9.1036401992799222793e-16"]
    assert [row.q for row in best] == [(4, 2, 1, 4, 1), (4, 1, 3, 2, 2)]


def test_hops_keep_their_offsets():
    [row] = arq.sweep([arq.Rayleigh(snr_db=3), 0.1, arq.Rayleigh(snr_db=8)], snr_db=[20], q=2).rows
    assert row.pdp == arq.pdp([arq.Rayleigh(snr_db=20), 0.1, arq.Rayleigh(snr_db=25)], 2)


def test_a_scheme_without_the_method_gets_its_optimum():
    result = arq.sweep(WORKED, budget=[6], scheme=["semi-cumulative", "non-cooperative"], method="greedy")
    assert [row.method for row in result.rows] == ["greedy", "optimal"]


def test_simulated_points_are_independent_and_cover_the_curve():
    rows = arq.sweep(rician(0), snr_db=[4] * 20, q=2, packets=20_000).rows
    assert len({row.simulation.dropped for row in rows}) > 10
    assert sum(row.simulation.lower <= row.pdp <= row.simulation.upper for row in rows) >= 17


def test_results_do_not_depend_on_the_workers():
    alone = arq.sweep(rician(0), **FULL)
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
        for executor in (threads, processes):
            assert arq.sweep_csv(arq.sweep(rician(0), executor=executor, **FULL)) == arq.sweep_csv(alone)
    assert arq.sweep_csv(arq.sweep(rician(0), seed=1, **FULL)) != arq.sweep_csv(alone)


def test_a_dask_cluster_gives_the_same_rows():
    distributed = module("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        result = arq.sweep(rician(0), executor=client.get_executor(), **FULL)
    assert result == arq.sweep(rician(0), **FULL)


def test_an_interrupt_keeps_the_finished_rows():
    def interrupt(done, total):
        if done == 2:
            raise KeyboardInterrupt

    result = arq.sweep(WORKED, budget="3:9", progress=interrupt)
    assert not result.complete
    assert result.rows == arq.sweep(WORKED, budget="3:4").rows


def test_a_refused_point_costs_only_itself():
    result = arq.sweep([0.1] * 9, budget=[9, 200], method="exhaustive")
    assert [row.budget for row in result.rows] == [9]
    assert "--method optimal" in result.notes[0]
    with pytest.raises(arq.LimitError, match="--method optimal"):
        arq.sweep([0.1] * 9, budget=[200], method="exhaustive")


@pytest.mark.parametrize(
    ("links", "options", "cause"),
    [
        (WORKED, {}, "needs a range"),
        (WORKED, {"snr_db": "0:9", "q": 2}, "do not depend on the SNR"),
        (WORKED, {"budget": "3:9", "asymptote": True}, "do not depend on the SNR"),
        (WORKED, {"budget": "3:9", "q": 2}, "Leave q out"),
        (WORKED, {"budget": "2:9"}, "budget of 3 or more"),
        (WORKED, {"budget": "3:9", "folds": 1}, "multi-fold and greedy"),
        (rician(0), {"snr_db": "0:9", "q": 2, "method": "greedy"}, "Give a budget"),
        (rician(0), {"snr_db": "0:2000:100", "q": 2}, "must lie in"),
        (rician(0), {"snr_db": "0:900", "budget": "5:900"}, "limited to 100,000"),
    ],
)
def test_bad_sweeps_are_refused(links, options, cause):
    with pytest.raises(arq.ArqError, match=cause):
        arq.sweep(links, **options)


def test_the_csv_keeps_values_that_no_float_holds():
    for line in csv.DictReader(io.StringIO(arq.sweep_csv(deep()))):
        value = Fraction(line["pdp"])
        assert 0 < value < Fraction(1, 10**308)
        expected = math.log10(value.numerator) - math.log10(value.denominator)
        assert float(line["log10_pdp"]) == pytest.approx(expected, rel=1e-13)


def test_pandas_reads_numbers():
    result = arq.sweep(rician(0), **FULL)
    frame = module("pandas").read_csv(io.StringIO(arq.sweep_csv(result)))
    assert set(frame.select_dtypes(exclude="number")) == {"scheme", "method", "q"}
    assert list(frame.pdp) == pytest.approx([float(row.pdp) for row in result.rows], rel=1e-12, abs=0)


def test_pgfplots_reads_the_csv(tmp_path):
    (tmp_path / "sweep.csv").write_text(arq.sweep_csv(deep()))
    body = r"""\begin{tikzpicture}\begin{semilogyaxis}
        \addplot table[col sep=comma, x=snr_db, y=pdp] {sweep.csv};\end{semilogyaxis}\end{tikzpicture}
        \pgfplotstableread[col sep=comma]{sweep.csv}\data
        \pgfplotstablegetelem{2}{pdp}\of\data\typeout{READ \pgfplotsretval}"""
    log = pdflatex(document(body, packages="pgfplots,pgfplotstable"), tmp_path)
    assert f"READ {deep().rows[2].pdp}" in log
    assert "dropped" not in log


def test_values_below_the_range_of_floats_plot():
    result = deep()
    [axes] = arq.plot_sweep(result).axes
    exponents = [int(str(row.pdp).split("e")[1]) for row in result.rows]
    assert [math.floor(y) for y in axes.lines[0].get_ydata()] == exponents
    assert axes.get_ylim()[0] < min(exponents) < -308


def test_the_asymptote_is_drawn_where_the_law_puts_it():
    links = [arq.Rayleigh(snr_db=0)] * 3
    _, line = arq.plot_sweep(arq.sweep(links, snr_db="10:40:10", q=[3, 1, 3], asymptote=True)).axes[0].lines
    assert list(line.get_ydata()) == pytest.approx([math.log10(5) - 3, math.log10(5) - 12])


def test_plots_are_grey_and_a_column_wide(tmp_path):
    before = dict(matplotlib.rcParams.copy().find_all("font|pdf|savefig"))
    result = arq.sweep(rician(0), scheme="all", **FULL)
    for kind in ("png", "svg"):
        arq.plot_sweep(result, tmp_path / f"plot.{kind}")
    pixels = matplotlib.image.imread(tmp_path / "plot.png")
    assert pixels.shape[1] == 3.5 * 300
    assert (pixels[..., 0] == pixels[..., 1]).all() and (pixels[..., 1] == pixels[..., 2]).all()
    assert 'width="252pt"' in (tmp_path / "plot.svg").read_text()
    assert before == dict(matplotlib.rcParams.find_all("font|pdf|savefig"))
    with pytest.raises(arq.InputError, match=re.escape(".pdf, .svg or .png")):
        arq.plot_sweep(result, tmp_path / "plot.gif")
    assert sorted(os.listdir(tmp_path)) == ["plot.png", "plot.svg"]


def test_a_pdf_has_no_type_3_font(tmp_path):
    arq.plot_sweep(deep(), tmp_path / "plot.pdf")
    fonts = subprocess.run([tool("pdffonts"), tmp_path / "plot.pdf"], capture_output=True, text=True).stdout
    assert "TrueType" in fonts and "Type 3" not in fonts


def test_the_state_graph_marks_a_path_and_its_term():
    [axes] = arq.plot_state_graph(5, sequence="01010").axes
    assert r"The path 01010 adds $\beta_I^{1,2}\,\beta_I^{3,4}$ to $F_{5}$" in [
        t.get_text() for t in axes.texts
    ]
    assert sum(patch.get_linewidth() > 1 for patch in axes.patches) == 4
    for hops in (1, 2, 16):
        assert arq.plot_state_graph(hops)._repr_png_().startswith(b"\x89PNG")
    with pytest.raises(arq.InputError, match="not a path"):
        arq.plot_state_graph(4, sequence="0110")
    with pytest.raises(arq.InputError, match="but there are 4 hops"):
        arq.plot_state_graph(4, sequence="001")
