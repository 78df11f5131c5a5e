import random
from fractions import Fraction

import oracle
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import WORKED, cli, rician, schemes

import symbolic_arq as arq
from symbolic_arq.allocation import budget as budget_search
from symbolic_arq.allocation import forward, problem, solver
from symbolic_arq.allocation.pairs import graph
from symbolic_arq.model.schemes import to_scheme

TINY = Fraction(1, 10**400)
hard_links = st.one_of(
    st.sampled_from(
        [Fraction(0), TINY, Fraction(1, 10), Fraction(1, 2), Fraction(999, 1000), 1 - Fraction(1, 10**30)]
    ),
    st.fractions(Fraction(1, 100), Fraction(99, 100), max_denominator=100),
)


@st.composite
def problems(draw, max_hops, max_spare, links=hard_links):
    hops = draw(st.integers(1, max_hops))
    outages = draw(st.one_of(st.lists(links, min_size=hops, max_size=hops), links.map(lambda p: [p] * hops)))
    return outages, hops + draw(st.integers(0, max_spare))


@pytest.fixture
def as_a_large_search(monkeypatch):
    """Use caps and dominance alone, with no exact comparison of near ties to fall back on."""
    monkeypatch.setattr(forward, "SMALL_SEARCH", 0)


@pytest.mark.parametrize(
    ("snr_db", "q", "least", "non_cooperative"),
    [
        (10, (4, 2, 1, 4, 1), "2.9026226818591811704e-4", "0.0046902730071941703351"),
        (60, (4, 1, 3, 2, 2), "1.3101335128202635855e-19", "6.4582893766869708193e-13"),
    ],
)
@pytest.mark.parametrize("method", ["optimal", "exhaustive", "one-fold"])
def test_worked_optima(snr_db, q, least, non_cooperative, method):
    best = arq.optimize(rician(snr_db), 12, method=method, digits=20)
    assert (best.q, str(best.pdp), best.proven_optimal) == (q, least, True)
    assert str(arq.optimize(rician(snr_db), 12, scheme="non-cooperative", digits=20).pdp) == non_cooperative


@settings(max_examples=30)
@given(problems(4, 4, st.one_of(hard_links, st.just(Fraction(1)))), schemes)
def test_exhaustive_equals_the_oracle(case, scheme):
    outages, budget = case
    least, first = oracle.optimum(outages, budget, scheme)
    best = arq.optimize(outages, budget, scheme=scheme, method="exhaustive")
    assert oracle.pdp(outages, best.q, scheme) == least
    if 1 not in outages and any(outages):
        assert best.q == first or scheme == "fully-cumulative"
        assert best.candidates == sum(
            oracle.pdp(outages, q, scheme) < 1 for q in oracle.splits(budget, len(outages))
        )


@settings(max_examples=60)
@given(problems(6, 7), schemes)
@example(([Fraction(1, 100), Fraction(99, 100), Fraction(1, 10)], 300), "semi-cumulative")
@example(([1 - TINY] * 3, 7), "semi-cumulative")
@example(([Fraction(1), Fraction(1, 2)], 5), "fully-cumulative")
def test_optimal_equals_exhaustive_with_ties_broken_alike(case, scheme):
    best, reference = (
        arq.optimize(*case, scheme=scheme, method=method) for method in ("optimal", "exhaustive")
    )
    assert (best.q, best.proven_optimal) == (reference.q, True)
    assert Fraction(str(best.lower_bound)) <= arq.exact_pdp(case[0], best.q, scheme=scheme)


@pytest.mark.parametrize("first_ranges", [20, 1])
@settings(max_examples=40)
@given(problems(7, 9))
@example(([Fraction(1, 100), Fraction(99, 100), Fraction(1, 10)], 400))
@example(([Fraction(995, 1000), Fraction(1, 2), TINY], 700))
def test_the_large_search_is_within_its_bound(as_a_large_search, first_ranges, case):
    outages, budget = case
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graph, "_FIRST_RANGES", first_ranges)  # wide ranges must cost time only
        best = arq.optimize(outages, budget, digits=30)
    least = arq.exact_pdp(outages, arq.optimize(outages, budget, method="one-fold").q)
    found = arq.exact_pdp(outages, best.q)
    assert best.proven_optimal
    assert sum(best.q) == budget
    assert Fraction(str(best.lower_bound)) <= least <= found <= least * (1 + Fraction(1, 10**12))
    assert oracle.close(1 - found, 1 - least, 1e-11)


@given(problems(6, 7))
@example(([Fraction(0), Fraction(59, 100)], 3))
def test_one_fold_equals_exhaustive(case):
    folded, reference = (arq.optimize(*case, method=method) for method in ("one-fold", "exhaustive"))
    assert folded.q == reference.q
    assert folded.proven_optimal
    assert folded.candidates <= reference.candidates


@settings(max_examples=40)
@given(problems(8, 6), st.sampled_from(["multi-fold", "greedy"]))
def test_heuristics_are_feasible_and_their_bounds_hold(case, method):
    outages, budget = case
    found, best = arq.optimize(outages, budget, method=method), arq.optimize(outages, budget)
    least = arq.exact_pdp(outages, best.q)
    assert sum(found.q) == budget
    assert Fraction(str(found.lower_bound)) <= least <= arq.exact_pdp(outages, found.q) < 1
    assert not found.proven_optimal or oracle.close(found.pdp, least, 1e-12)


def test_list_sizes_fall_as_in_the_paper_and_heuristics_can_miss():
    rng, misses = random.Random(1), {"multi-fold": 0, "greedy": 0}
    for _ in range(6):
        links = rician(10, [Fraction(rng.randrange(5, 95), 100) for _ in range(6)])
        table = arq.compare_methods(links, 13)
        sizes = [table[method].candidates for method in ("exhaustive", "one-fold", "multi-fold", "greedy")]
        assert sizes == sorted(set(sizes), reverse=True)
        assert arq.optimize(links, 13, method="multi-fold", folds=1).candidates == sizes[1]
        for method in misses:
            misses[method] += not oracle.close(table[method].pdp, table["optimal"].pdp, 1e-12)
    assert 0 < misses["greedy"] <= misses["multi-fold"]


@pytest.mark.parametrize("links", [["0.1"] * 40, ["1e-400"] * 40, ["0.9"] * 40, rician(10) * 8])
def test_no_move_of_one_attempt_beats_a_long_optimum(links):
    best = arq.optimize(links, 163, digits=25)
    assert best.proven_optimal
    rng = random.Random(0)
    for _ in range(60):
        q, (giver, taker) = list(best.q), rng.sample(range(40), 2)
        q[giver], q[taker] = q[giver] - 1, q[taker] + 1
        assert min(q) < 0 or arq.pdp(links, q, digits=25) >= best.lower_bound


@pytest.mark.parametrize("method", ["optimal", "exhaustive", "greedy"])
def test_a_time_limit_returns_an_unproven_allocation(method):
    result = arq.optimize(rician(10), 14, method=method, time_limit=0)
    assert (result.stopped, result.proven_optimal, sum(result.q)) == ("time limit", False, 14)
    assert result.gap > 0


@pytest.mark.parametrize("checks", [0, 3, 30, 100, 200])
def test_ctrl_c_at_any_stage_keeps_a_true_bound(monkeypatch, checks):
    links = rician(10) * 6
    best, remaining = arq.optimize(links, 100), iter(range(checks))

    def check(self):
        if next(remaining, None) is None:
            raise KeyboardInterrupt

    monkeypatch.setattr(problem.Clock, "check", check)
    result = arq.optimize(links, 100)
    assert (result.stopped, result.proven_optimal) == ("interrupted", False)
    assert result.lower_bound <= best.pdp <= result.pdp


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from(["0", "0.01", "0.1", "0.5", "0.9"]), min_size=1, max_size=4),
    st.integers(0, 9),
    schemes,
)
@example(["0.1"], 9, "semi-cumulative")
def test_a_target_gets_the_smallest_budget(outages, power, scheme):
    target = Fraction(1, 10**power)
    best = arq.optimize(outages, target=target, scheme=scheme)
    assert arq.exact_pdp(outages, best.q, scheme=scheme) <= target
    if best.budget > len(outages):
        smaller = arq.optimize(outages, best.budget - 1, scheme=scheme)
        assert arq.exact_pdp(outages, smaller.q, scheme=scheme) > target


def test_a_stopped_target_search_says_so():
    result = arq.optimize(WORKED, target=1e-9, time_limit=0)
    assert result.pdp <= 1e-9 and not result.proven_optimal
    assert "stopped early" in result.note
    assert result.lower_bound <= arq.optimize(WORKED, result.budget).pdp


@pytest.mark.parametrize(
    ("times", "budget"), [(("1ms", "40us", "22.5us"), 16), (("0.3ms", "0.1 ms", "0"), 3), ((0.3, 0.1, 0), 3)]
)
def test_deadlines_are_exact(times, budget):
    assert arq.budget_for_deadline(*times) == budget


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize("target", [1e-9, 0.9])
def test_the_lowest_snr_is_tight_and_keeps_offsets(scheme, target):
    links = [arq.Rician(los=0.3, snr_db=5), arq.Nakagami(2, snr_db=2), arq.Rayleigh(snr_db=9)]
    need = arq.lowest_snr(links, 9, target, scheme=scheme)
    assert [link.snr_db - need.links[0].snr_db for link in need.links] == [0, -3, 4]
    lower = [link.at_snr(link.snr_db - Fraction(1, 100)) for link in need.links]
    assert need.optimum.pdp <= target < arq.optimize(lower, 9, scheme=scheme).pdp


def test_a_comparison_keeps_the_rows_that_can_be_computed():
    table = arq.compare_methods([0.1] * 14, 44)
    assert isinstance(table["exhaustive"], arq.LimitError)
    assert table["optimal"].pdp <= table["greedy"].pdp
    budgets = {name: row.budget for name, row in arq.compare_schemes(WORKED, target=1e-9).items()}
    assert budgets["fully-cumulative"] < budgets["semi-cumulative"] < budgets["non-cooperative"]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: arq.optimize(WORKED, 2), "budget of 3 or more"),
        (lambda: arq.optimize(WORKED), "give a budget"),
        (lambda: arq.optimize([0.1, 1], target=0.5), "hop 2 fails"),
        (lambda: arq.optimize(WORKED, target=0), "above 0"),
        (lambda: arq.optimize([0.1, "0.999999"], target=1e-9), "hop 2 alone"),
        (lambda: arq.optimize(WORKED, 7, target=1e-9), "A budget of 2\\d would"),
        (lambda: arq.optimize([0.1] * 20, 60, method="exhaustive"), r"e1\d allocations.*optimal"),
        (lambda: arq.optimize([0.1] * 1000, 10_000, method="exhaustive"), "allocations.*optimal"),
        (lambda: arq.optimize([0.1] * 20, 60, method="one-fold"), "allocations.*optimal"),
        (lambda: arq.optimize([0.1] * 200, 1000, method="multi-fold"), "allocations.*optimal"),
        (lambda: arq.optimize([0.1] * 200, 1000, method="greedy"), "allocations.*optimal"),
        (lambda: arq.optimize(WORKED, 7, method="greedy", scheme="non-cooperative"), "belongs to"),
        (lambda: arq.optimize(WORKED, 7, method="multi-fold", folds=2), "at most 1"),
        (lambda: arq.optimize(WORKED, 7, folds=1), "option of multi-fold"),
        (lambda: arq.lowest_snr([arq.Rayleigh(snr_db=0), 0.1], 4, 1e-9), "No SNR"),
        (lambda: arq.lowest_snr(WORKED, 4, 1e-9), "do not depend on the SNR"),
        (lambda: arq.budget_for_deadline("1", "1ms", "1ms"), "needs a unit"),
        (lambda: arq.budget_for_deadline("1ms", 0, 0), "some time"),
    ],
)
def test_refusals_say_what_would_work(call, cause):
    with pytest.raises(arq.ArqError, match=cause):
        call()


def test_a_target_within_the_tolerance_of_an_optimum_is_flagged():
    links = ["1e-5", "0.1", "1e-4", "1e-3", "1e-8", "1e-3", "1e-4", "1e-3", "0.1"]
    result = arq.optimize(links, target=arq.exact_pdp(links, (3, 8, 2, 3, 1, 4, 1, 11, 1)))
    assert result.budget == 34 or "a budget of 34 comes within 1e-12" in result.note
    assert arq.optimize(links, target=1e-10).note is None


def test_the_bound_holds_where_links_differ_past_the_working_precision():
    links = ["0.1" + "0" * 68 + "1", "0.1"]
    result = arq.optimize(links, 2001, scheme="non-cooperative", digits=100)
    assert result.proven_optimal
    assert oracle.as_fraction(result.lower_bound) <= arq.exact_pdp(
        links, (1001, 1000), scheme="non-cooperative"
    )


def test_any_budget_meets_a_target_of_one():
    assert arq.optimize([arq.Rayleigh(snr_db=-50)] * 2, target=1).budget == 2


def test_a_target_that_needs_a_long_list_is_refused_before_any_list_is_made():
    with pytest.raises(arq.LimitError, match="--method optimal"):
        arq.optimize([0.1] * 30, target=1e-9, method="exhaustive")


@pytest.mark.parametrize("method", ["optimal", "greedy"])
def test_a_stopped_target_search_keeps_within_the_budget(method):
    result = arq.optimize(WORKED, 20, target=1e-9, time_limit=0, method=method)
    assert sum(result.q) == result.budget == 20
    assert result.pdp > 1e-9 and "before any budget" in result.note and not result.proven_optimal


def test_a_list_method_tries_the_budget_that_was_too_close_to_rule_out():
    links = ["1e-5", "0.1", "1e-4", "1e-3", "1e-8", "1e-3", "1e-4", "1e-3", "0.1"]
    target = arq.exact_pdp(links, (3, 8, 2, 3, 1, 4, 1, 11, 1))
    with pytest.raises(arq.LimitError, match=f"{to_scheme('semi-cumulative').count(9, 34):,}"):
        arq.optimize(links, target=target, method="exhaustive")


def test_the_gap_is_rounded_up():
    links = [0.1, 0.2, 0.3, 0.4, 0.5]
    result = arq.optimize(links, 9, method="greedy", digits=40)
    assert Fraction(repr(result.gap)) >= 1 - Fraction(str(result.lower_bound)) / arq.exact_pdp(
        links, result.q
    )
    assert "gap at most 0.63" in cli("optimize --outage 0.1,0.2,0.3,0.4,0.5 --budget 9 --method greedy").out


@pytest.mark.parametrize(
    ("outages", "budget"),
    [
        ([0.991, 0.994, 0.99, 0.993], 4119),
        ([1e-4] * 13 + [0.07, 1e-4, 0.32, 0.09, 1e-4, 0.13, 1e-4, 1e-4], 48),
    ],
)
def test_lossy_and_lopsided_targets(outages, budget):
    best = arq.optimize(outages, target=1e-5)
    assert (best.budget, best.proven_optimal) == (budget, True)
    assert best.pdp <= 1e-5 < arq.optimize(outages, budget - 1).lower_bound


@pytest.mark.parametrize("outages", [[0.6, 0.97, 0.9], [0.96, 0.5, 0.95], [0.9, 0.9, 0.9]])
def test_lossy_links_agree_with_theorem_3(as_a_large_search, outages):
    best = arq.optimize(outages, target=1e-7, digits=20)
    below, at = (arq.optimize(outages, best.budget - less, method="one-fold", digits=20) for less in (1, 0))
    assert best.proven_optimal and best.lower_bound <= at.pdp <= 1e-7 < below.pdp
    assert oracle.close(best.pdp, at.pdp, 1e-12)


def test_long_strides_keep_greed_exact():
    outages = [Fraction(9, 10), Fraction(1, 2), Fraction(9, 10)]
    best, reference = (
        arq.optimize(outages, 150, scheme="non-cooperative", method=m) for m in ("optimal", "exhaustive")
    )
    assert best.q == reference.q


@pytest.mark.parametrize("method", ["optimal", "exhaustive"])
def test_a_stopped_search_returns_a_sensible_split(monkeypatch, method):
    monkeypatch.setattr(solver, "GRACE", 0)  # even with no time at all
    links = [1e-4, 0.07, 1e-4, 0.32, 0.09, 1e-4]
    hurried = arq.optimize(links, 24, method=method, time_limit=0)
    assert hurried.stopped and hurried.pdp < 3 * arq.optimize(links, 24).pdp < arq.pdp(links, 4) / 100


@pytest.mark.parametrize("scheme", [*oracle.SCHEMES, "counter:2"])
def test_a_stopped_target_search_spends_a_sensible_budget(monkeypatch, scheme):
    for module in (solver, budget_search):
        monkeypatch.setattr(module, "GRACE", 0)
    links = [1e-4] * 6 + [0.07, 1e-4, 0.62, 0.09, 1e-4]
    hurried, best = (arq.optimize(links, target=1e-5, scheme=scheme, time_limit=t) for t in (0, None))
    assert hurried.pdp <= 1e-5 and hurried.budget < 2 * best.budget
