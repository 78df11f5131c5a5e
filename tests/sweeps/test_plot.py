import dataclasses
import itertools
import math
import os
import re
import subprocess

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from support import WORKED, rician, tool

import symbolic_arq as arq

RAYLEIGH = arq.Rayleigh(snr_db=0)
HALF = arq.SharingRule(lambda hop, own, borrowed, used: (own + borrowed - used) // 2, name="half")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    pyplot.close("all")


def deep():
    return arq.sweep([arq.Rician(los=0.999, snr_db=0)] * 2, snr_db="10:30:10", q=[2, 1])


def styles(result):
    lines = result.plot(Figure().subplots(), legend=False).lines
    # The dash pattern has no public getter.
    return [(line.get_color(), str(line._unscaled_dash_pattern), line.get_marker()) for line in lines]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_the_axis_is_truly_logarithmic_and_takes_the_users_additions():
    axes = arq.sweep([0.1], budget="1:3").plot()
    assert (axes.get_yscale(), axes.figure) == ("log", pyplot.gcf())
    assert list(axes.lines[0].get_ydata()) == pytest.approx([0.1, 0.01, 0.001], rel=1e-14)
    axes.plot([1, 3], [1e-6, 1e-7], label="mine")
    assert axes.get_ylim()[0] < 1e-7
    axes.legend()
    assert legend_of(axes) == ["semi-cumulative", "mine"]


def test_the_settings_of_a_backend_that_starts_are_kept(monkeypatch):
    """Jupyter's backend turns `interactive` on as it starts, and shows no later figure without it."""
    new_figure = pyplot.figure

    def starting(**options):
        figure = new_figure(**options)
        matplotlib.rcParams["interactive"] = True
        return figure

    monkeypatch.setattr(pyplot, "figure", starting)
    with matplotlib.rc_context():
        arq.sweep([0.1], budget=1).plot(legend=False)
        assert matplotlib.is_interactive()


def test_limits_and_a_target_are_probabilities_on_both_axes():
    result, options = arq.sweep([0.1], budget="1:3"), {"target": 2e-5, "xlim": (0, 4), "ylim": ("1e-8", 1)}
    axes, [exponents] = result.plot(**options), arq.plot_sweep(result, **options).axes
    assert (axes.get_xlim(), axes.get_ylim(), exponents.get_ylim()) == ((0, 4), (1e-8, 1), (-8, 0))
    assert axes.lines[1].get_ydata()[0] == 2e-5
    assert exponents.lines[1].get_ydata()[0] == pytest.approx(math.log10(2e-5))
    assert legend_of(axes)[1] == r"target $2\times10^{-5}$"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ylim": (0, 1)}, "above 0"),
        ({"ylim": (1, 1e-9)}, "lower end and then"),
        ({"xlim": 5}, "lower end and then"),
        ({"ylim": ("1e-900", 1)}, "Use plot_sweep"),
        ({"target": 5}, "A target is a PDP"),
        ({"ax": "pdp.pdf"}, "savefig"),
        ({"ax": [None, None]}, "Give one"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.sweep([0.1], budget="1:3").plot(**options)
    assert not pyplot.get_fignums()


def test_values_that_the_axis_cannot_hold_are_marked_and_explained():
    result = arq.sweep(arq.Rayleigh(snr_db=20), los=[0, 0.999, 1], q=1)
    with pytest.warns(arq.InputWarning, match="at 1 point the PDP is below 1e-307"):
        axes = result.plot()
    assert [math.isnan(y) for y in axes.lines[0].get_ydata()] == [False, True, True]
    assert list(axes.lines[1].get_xdata()) == [0.999, 1]
    assert legend_of(axes)[1] == "below $10^{-307}$ or exactly 0"
    assert 0 < axes.get_ylim()[0] < 1e-306 and axes.get_xlim()[1] >= 1
    assert axes.figure._repr_png_().startswith(b"\x89PNG")


def test_a_scheme_or_method_keeps_its_style_and_no_two_share_one():
    schemes = ["all", "counter:0", "counter:1", "counter:2", "counter:3", HALF]
    together = styles(arq.sweep(WORKED, budget=4, scheme=schemes))
    for index, scheme in ((1, "non-cooperative"), (5, "counter:2"), (7, HALF)):
        assert styles(arq.sweep(RAYLEIGH, snr_db="0:1", q=[2, 2], scheme=scheme)) == [together[index]]
    methods = styles(arq.sweep(WORKED, budget=4, method="all"))
    assert styles(arq.sweep(WORKED, budget=4, method="greedy")) == methods[-1:]
    assert len({style[1:] for style in together + methods[1:]}) == 12  # without their colours
    greys = [
        0.299 * r + 0.587 * g + 0.114 * b for r, g, b in (to_rgb(style[0]) for style in together + methods)
    ]
    assert max(greys) < 0.6
    assert all(abs(a - b) > 0.2 for a, b in itertools.combinations(greys[:3], 2))


def test_allocations_and_later_sweeps_differ_in_grey():
    result = arq.sweep(RAYLEIGH, snr_db="0:1", q=[[3, 2], [2, 3]], budget=5, scheme="all")
    assert len({style[1:] for style in styles(result)}) == 9
    assert legend_of(result.plot())[2:5] == [
        "fully-cumulative",
        *(rf"$\mathbf{{q}}$ = {q}" for q in ((3, 2), (2, 3))),
    ]
    one = arq.sweep([0.1], budget="1:3")
    axes = one.plot(one.plot(one.plot(label="first"), label="second"), label="third", c="red")
    assert legend_of(axes) == ["first", "second", "third"]
    assert axes.lines[0].get_marker() != axes.lines[1].get_marker() and axes.lines[2].get_color() == "red"


def test_a_search_that_stopped_is_not_called_optimal():
    result = arq.sweep(WORKED, budget="4:5")
    rows = (result.rows[0], dataclasses.replace(result.rows[1], proven_optimal=False))
    assert legend_of(dataclasses.replace(result, rows=rows).plot()) == ["best found"]


def test_only_a_point_with_enough_drops_has_a_marker():
    result = arq.sweep(RAYLEIGH, snr_db="0:30:5", q=1, packets=5000)
    enough = [row for row in result.rows if row.simulation.dropped >= 100]
    assert enough and any(10 <= row.simulation.dropped < 100 for row in result.rows)
    curve, markers, _ = result.plot().lines
    assert not curve.get_marker() and markers.get_marker() == "o"
    assert list(markers.get_xdata()) == [row.snr_db for row in enough]
    assert list(markers.get_ydata()) == pytest.approx([row.simulation.dropped / 5000 for row in enough])
    assert "fewer than 100 packets" in result.notes[0]


def test_simulated_points_are_filled_and_reach_the_end_of_the_curve():
    simulated = arq.sweep(RAYLEIGH, snr_db="0:60:30", q=[2, 2], relative_error=0.1)
    axes = arq.sweep(RAYLEIGH, snr_db="0:60:30", q=[3, 2]).plot(simulated.plot())
    curve, dots, key, other = axes.lines
    assert list(dots.get_ydata()) == pytest.approx(list(curve.get_ydata()), rel=0.25, abs=0)
    assert min(dots.get_ydata()) < 1e-11 and "simulation" in legend_of(axes)
    assert (
        other.get_markerfacecolor() == "none" not in (dots.get_markerfacecolor(), key.get_markerfacecolor())
    )


def test_each_value_of_a_setting_has_a_colour_and_a_name():
    each = {"combining": ["none", "chase", "ir"]}
    names = ["no combining", "Chase combining", "incremental redundancy"]
    one = arq.sweep(RAYLEIGH, snr_db="0:1", q=2, each=each)
    assert legend_of(one.plot()) == names
    assert [len(set(part)) for part in zip(*styles(one), strict=True)] == [3, 3, 3]
    two = arq.sweep(RAYLEIGH, snr_db="0:1", q=2, each=each, scheme="semi-cumulative,non-cooperative")
    assert legend_of(two.plot()) == [*names, "semi-cumulative", "non-cooperative"]
    assert [style[0] for style in styles(two)] == [style[0] for style in styles(one) for _ in range(2)]
    many = arq.sweep([0.1], budget="1:2", each={"attempt_limit": [None, *range(1, 12)]})
    assert len({style[0] for style in styles(many)}) == 12
    assert legend_of(many.plot())[:2] == ["no attempt limit", "limit $1$"]


def test_the_axis_is_labelled_and_scaled_by_its_setting():
    errors, hops = (
        arq.sweep(0.1, q=2, **axis).plot() for axis in ({"false_ack": [1e-5, 1e-2]}, {"hops": "1:3"})
    )
    assert (errors.get_xlabel(), errors.get_xscale()) == ("Probability of a false ACK", "log")
    assert hops.get_xlabel() == "Number of hops $N$" and all(tick % 1 == 0 for tick in hops.get_xticks())


@pytest.mark.parametrize(("label", "shown"), [(r"a$\frac$b", r"a\$\frac\$b"), ("$K$", "$K$"), ("_x", " _x")])
def test_any_label_can_be_saved(label, shown, tmp_path):
    axes = arq.sweep([0.1], budget="1:2").plot(label=label)
    axes.figure.savefig(tmp_path / "plot.svg")
    assert legend_of(axes) == [shown]


@pytest.mark.parametrize("options", [{"q": [3, 2], "scheme": "all", "asymptote": True}, {"budget": "2:14"}])
def test_the_legend_is_small_and_hides_no_curve(options):
    axes = arq.sweep([RAYLEIGH] * 2, snr_db="0:30:10", **options).plot()
    axes.figure.draw_without_rendering()
    box, page = axes.get_legend().get_window_extent(), axes.figure.bbox
    assert box.width * box.height < 0.17 * page.width * page.height
    assert page.contains(*box.min) and page.contains(*box.max)
    for line in axes.lines:
        assert not box.count_contains(axes.transData.transform(line.get_xydata()))


def test_values_below_the_range_of_floats_plot():
    result = deep()
    [axes] = arq.plot_sweep(result).axes
    exponents = [int(str(row.pdp).split("e")[1]) for row in result.rows]
    assert [math.floor(y) for y in axes.lines[0].get_ydata()] == exponents
    assert axes.get_ylim()[0] < min(exponents) < -308


def test_the_asymptote_is_drawn_where_the_law_puts_it():
    links = [arq.Rayleigh(snr_db=0)] * 3
    [axes] = arq.plot_sweep(arq.sweep(links, snr_db="10:40:10", q=[3, 1, 3], asymptote=True)).axes
    _, line = axes.lines
    assert legend_of(axes) == ["semi-cumulative", "high-SNR asymptote"]
    assert list(line.get_ydata()) == pytest.approx([math.log10(5) - 3, math.log10(5) - 12])


def test_files_are_a_column_wide_and_the_same_each_time(tmp_path):
    before = dict(matplotlib.rcParams.copy().find_all("font|pdf|savefig|legend"))
    result = arq.sweep(rician(0), snr_db="0:8:4", q=2)
    for kind in ("eps", "png", "svg"):
        arq.plot_sweep(result, tmp_path / f"plot.{kind}")
    assert matplotlib.image.imread(tmp_path / "plot.png").shape[1] == 3.5 * 300
    assert 'width="252pt"' in (tmp_path / "plot.svg").read_text()
    eps = (tmp_path / "plot.eps").read_text()
    assert "EPSF" in eps and "/FontType 42" in eps and "CreationDate" not in eps
    assert before == dict(matplotlib.rcParams.find_all("font|pdf|savefig|legend"))
    with pytest.raises(arq.InputError, match=re.escape(".pdf, .svg or .png")):
        arq.plot_sweep(result, tmp_path / "plot.gif")
    assert sorted(os.listdir(tmp_path)) == ["plot.eps", "plot.png", "plot.svg"]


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
