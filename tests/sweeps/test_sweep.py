import math
import sys
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import numpy as np
import oracle
import pytest
import sympy
from support import WORKED, module, rician

import symbolic_arq as arq

FULL = {"snr_db": "0:8:4", "q": [4, 2, 1, 3, 2], "budget": [8, 12], "packets": 5000, "asymptote": True}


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
    assert "non-cooperative scheme has none of the methods" in result.notes[0]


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
        "n_workers": 1,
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
    with pytest.warns(arq.InputWarning, match="leaves out 1 point"):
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
        (rician(0), {"snr_db": "0:9", "rate": "1:3", "q": 2}, "one parameter"),
        (rician(0), {"snr_db": "0:9", "q": [[2, 2], [3]]}, "5 hops but 2 values"),
        (rician(0), {"rate": "0:3", "q": 2}, "above 0"),
        (rician(0), {"blocklength": [100, 150.5, 200], "q": 2}, "whole number"),
        (WORKED, {"rate": "1:3", "q": 2}, "no rate"),
        (arq.Nakagami(2, snr_db=0), {"los": "0:1", "q": 2}, "cannot be varied"),
        (rician(0), {"outage": [0.1, 0.2], "q": 2}, "no outage"),
        (rician(0), {"snr": "0:9", "q": 2}, "Unknown setting 'snr'"),
        (rician(0), {"snr_db": "0:9", "q": 2, "each": "antennas"}, "each maps settings"),
        (rician(0), {"rate": "1:2", "q": 2, "each": {"rate": [1, 2]}}, "cannot vary both"),
        (rician(0), {"snr_db": "0:9", "q": 2, "each": {"antennas": [1, 1.5]}}, "whole number"),
    ],
)
def test_bad_sweeps_are_refused(links, options, cause):
    with pytest.raises(arq.ArqError, match=cause):
        arq.sweep(links, **options)


@pytest.mark.parametrize("q", [[[3, 2, 2], [2, 2, 3]], ["3,2,2", "2 2 3"], np.array([[3, 2, 2], [2, 2, 3]])])
def test_each_allocation_is_a_curve_over_the_rate(q):
    result = arq.sweep(arq.Rayleigh(snr_db=0), rate="0.5:2:0.5", snr_db=10, q=q)
    assert (result.axis, [curve[0].q for curve in result.curves]) == ("rate", [(3, 2, 2), (2, 2, 3)])
    assert [row.rate for row in result.curves[1]] == [0.5, 1, 1.5, 2]
    for row in result.rows:
        outage = -math.expm1(-(2 ** float(row.rate) - 1) / 10)
        assert oracle.close(row.pdp, oracle.pdp([outage] * 3, row.q), 1e-13)


def test_sweeps_over_los_and_blocklength_give_the_worked_values():
    over_los = arq.sweep(arq.Rayleigh(snr_db=10), los=[0.5, 1], q=1)
    assert [str(row.pdp) for row in over_los.rows] == ["0.0733463873596350", "0"]
    assert "exactly 0" in over_los.notes[0]
    short = arq.sweep(arq.Rician(los=0.5, snr_db=10), blocklength=[200], q=1)
    assert (short.axis, short.rows[0].blocklength) == ("blocklength", 200)
    assert str(short.rows[0].pdp) == "0.0737920186379127"


def test_a_sweep_over_the_hops_repeats_one_link_or_takes_the_first_of_many():
    fixed, best = arq.sweep(WORKED[0], hops="1:4", q=2, budget=6).curves
    for hops, (row, optimum) in enumerate(zip(fixed, best, strict=True), 1):
        assert (row.settings, row.budget) == ({"hops": hops}, 2 * hops)
        assert oracle.close(row.pdp, oracle.pdp([WORKED[0]] * hops, [2] * hops), 1e-14)
        assert oracle.close(optimum.pdp, oracle.optimum([WORKED[0]] * hops, 6)[0], 1e-14)
    assert [str(row.pdp) for row in arq.sweep(WORKED, hops=[2, 3], q=[3, 2, 2]).rows] == [
        "0.00352",
        "0.0041131",
    ]


def test_sweeps_over_feedback_give_the_worked_values():
    result = arq.sweep(WORKED, ack_loss=[0, 0.1], q=[3, 2, 2], each={"attempt_limit": [None, 3]})
    assert (result.axis, result.each) == ("ack_loss", ("attempt_limit",))
    assert [str(row.pdp) for row in result.rows[:3]] == ["0.0041131", "0.00545203", "0.0098587"]
    hops = [arq.Hop(link, ack_loss=0.1, attempt_limit=3) for link in WORKED]
    assert (
        str(arq.sweep(hops, false_ack=[0.001], q=[3, 2, 2], digits=19).rows[0].pdp)
        == "0.01100112256647205309"
    )


def test_a_setting_leaves_the_hops_that_it_does_not_describe():
    result = arq.sweep([0.3, arq.Rayleigh(snr_db=10)], outage=[0.1], q=2)
    assert result.rows[0].pdp == arq.pdp([0.1, arq.Rayleigh(snr_db=10)], 2)
    assert "only on the 1 of the 2 hops" in result.notes[0]


def test_one_rate_holds_along_a_sweep_over_the_budget():
    result = arq.sweep([arq.Rayleigh(snr_db=10)] * 2, budget="3:4", rate=2)
    assert result.axis == "budget"
    assert result.rows[1].pdp == arq.optimize([arq.Rayleigh(snr_db=10, rate=2)] * 2, 4).pdp


def test_replacing_values_that_differ_is_not_silent():
    with pytest.warns(arq.InputWarning, match="differ in los"):
        assert "differ in los" in arq.sweep(rician(0), los=[0.2], q=2).notes[0]


def half(hop, own, borrowed, used):
    return (own + borrowed - used) // 2


def test_any_law_under_any_rule_equals_brute_force():
    laws = [
        [Fraction(1, 2), Fraction(1, 2), Fraction(1, 100)],
        lambda n: Fraction(1, 10) / 2 ** (n - 1),
        WORKED[1],
    ]
    links = [arq.FailureLaw(laws[0]), arq.Gilbert(0.1, 2), laws[2]]
    result = arq.sweep(links, budget="4:6", scheme=["all", "counter:1", arq.SharingRule(half)], method="all")
    assert len(result.curves) == 10
    for row in result.rows:
        best, _ = oracle.optimum(laws, row.budget, half if row.scheme == "custom" else row.scheme)
        assert oracle.close(row.pdp, best, 1e-20)


@pytest.mark.parametrize(
    ("kind", "value"),
    [
        ({"combining": "chase"}, "2.24405139032270e-4"),
        ({"fading": "slow"}, "0.266674795652412"),
        ({"antennas": 2}, "6.99457720897131e-8"),
    ],
)
def test_a_link_keeps_its_kind_along_a_sweep(kind, value):
    links = [arq.Rician(los=link.los, snr_db=0, rate=3, **kind) for link in rician(0)]
    assert str(arq.sweep(links, snr_db="9:10", rate=1, q=[4, 2, 1, 3, 2]).rows[1].pdp) == value


def test_rules_with_one_name_stay_apart():
    rules = [arq.SharingRule(half), arq.SharingRule(lambda *_: 0), arq.SharingRule(half)]
    result = arq.sweep(WORKED, budget=6, scheme=rules)
    assert [row.scheme for row in result.rows] == ["custom", "custom 2"]
    assert oracle.close(result.rows[1].pdp, oracle.optimum(WORKED, 6, "non-cooperative")[0], 1e-20)
    assert "Give each a name" in result.notes[0]


@pytest.mark.filterwarnings("ignore:.*gives floats")
def test_what_workers_cannot_receive_runs_here(monkeypatch):
    # As in a notebook: this function pickles by its name, which no other process can import.
    notebook = types.ModuleType("only_in_this_process")
    exec("def law(n): return 0.5**n", vars(notebook))
    monkeypatch.setitem(sys.modules, notebook.__name__, notebook)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for law in (lambda n: 0.5**n, notebook.law):
            with pytest.warns(arq.InputWarning, match="ran in this process"):
                result = arq.sweep(arq.FailureLaw(law), budget="1:2", executor=pool)
            assert [str(row.pdp) for row in result.rows] == ["0.5", "0.25"]
            assert "exact only for those floats" in result.notes[-1]
        assert arq.sweep(WORKED, budget=5, scheme="counter:1", executor=pool).notes == ()


def test_the_users_channel_and_curve_are_swept_over_the_snr():
    curve = arq.ErrorCurve([0, 10, 20], [0.1, 0.001, 1e-5])
    weibull = arq.CustomChannel(1 - sympy.exp(-(sympy.Symbol("snr") ** -2)), snr_db=0)
    result = arq.sweep(
        [weibull, curve, arq.Gilbert(0.1, 2)], snr_db="0:20:5", q=[2, 2, 2], scheme="counter:1"
    )
    for row in result.rows:
        snr = 10 ** (row.snr_db / 10)
        laws = [-math.expm1(-(snr**-2)), 0.1 / snr**2, lambda n: 0.1 / 2 ** (n - 1)]
        assert oracle.close(row.pdp, oracle.pdp(laws, row.q, "counter:1"), 1e-13)
    assert any("interpolated" in note for note in result.notes)
    with pytest.raises(arq.InputError, match="20"):
        arq.sweep(curve, snr_db="0:21", q=2, progress=lambda *_: pytest.fail("the work began"))


def test_a_sweep_says_when_it_goes_below_what_a_trace_can_show():
    trace = arq.Trace("1101111111" * 10)
    assert not any("can show" in note for note in arq.sweep(trace, budget=1).notes)
    assert "below what a trace of 100 packets can show" in arq.sweep(trace, budget="1:9").notes[0]
