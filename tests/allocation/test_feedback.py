"""The optimum, targets and the lowest SNR where feedback errs, against brute force with the oracle."""

import itertools
import random
import time
from fractions import Fraction

import oracle
import pytest
from random_hops import as_hops, random_hops
from support import WORKED, as_scheme, cli, random_rule

import symbolic_arq as arq

pytestmark = pytest.mark.filterwarnings("ignore:the target is the share")
SCHEMES = [*oracle.SCHEMES, "counter:1", "counter:4", random_rule(3), oracle.RULES["fully-cumulative"]]


@pytest.mark.parametrize(
    ("feedback", "least"), [({"ack_loss": 0.1}, "1.8393213025e-5"), ({"false_ack": 0.001}, "4.2532638962e-4")]
)
def test_worked_optima(feedback, least):
    best = arq.optimize([arq.Hop(outage, **feedback) for outage in WORKED], 12, digits=11)
    assert (best.q, str(best.pdp), best.proven_optimal) == ((6, 3, 3), least, True)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_optimum_and_the_least_budget_equal_the_oracles(scheme):
    for seed in range(6):
        draw = random.Random(seed)
        hops = random_hops(draw, 2 + seed % 3, 99 if seed % 4 == 0 else 60)
        links, budget = as_hops(hops), 8 - len(hops) // 2 - len(hops) // 4
        least = oracle.optimum(hops, budget, scheme)[0]
        best = arq.optimize(links, budget, scheme=as_scheme(scheme))
        assert best.proven_optimal and sum(best.q) == budget
        assert Fraction(str(best.lower_bound)) <= least == oracle.pdp(hops, best.q, scheme)
        cheapest = arq.optimize(links, target=least, scheme=as_scheme(scheme))
        assert cheapest.proven_optimal and oracle.pdp(hops, cheapest.q, scheme) <= least
        assert oracle.optimum(hops, cheapest.budget - 1, scheme)[0] > least


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
def test_ties_are_broken_as_exhaustive_search_breaks_them(scheme):
    links = [arq.Hop(outage, ack_loss=0.3, attempt_limit=2) for outage in WORKED]
    best, listed = (arq.optimize(links, 9, scheme=scheme, method=m) for m in ("optimal", "exhaustive"))
    assert best.q == listed.q


@pytest.mark.parametrize("scheme", ["fully-cumulative", "counter:4"])
@pytest.mark.parametrize("outage", [Fraction(1, 10), Fraction(0)])
def test_the_first_hop_is_not_given_a_budget_that_it_would_spend_waiting(scheme, outage):
    hops = [oracle.Hop(outage, Fraction(1, 2))] * 3
    best = arq.optimize(as_hops(hops), 9, scheme=scheme)
    least = oracle.optimum(hops, 9, scheme)[0]
    assert least == oracle.pdp(hops, best.q, scheme) < oracle.pdp(hops, (9, 0, 0), scheme) / 2


def test_the_two_searches_for_a_cumulative_scheme_agree():
    links = [arq.Hop(p, ack_loss=a) for p, a in zip([0.1, 0.3, 0.05] * 2, [0.5, 0.1, 0.4] * 2, strict=True)]
    best, by_rule = (
        arq.optimize(links, 22, scheme=as_scheme(scheme)) for scheme in ("fully-cumulative", SCHEMES[-1])
    )
    assert best.proven_optimal and best.candidates > 1 and oracle.close(best.pdp, by_rule.pdp, 1e-12)


@pytest.mark.parametrize("checks", [10, 40, 80])
def test_a_stopped_cumulative_search_keeps_a_true_bound(monkeypatch, checks):
    links = [arq.Hop(0.1, ack_loss=0.5)] * 6
    best, ticks = arq.optimize(links, 24, scheme="fully-cumulative"), itertools.count()
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    hurried = arq.optimize(links, 24, scheme="fully-cumulative", time_limit=checks)
    assert hurried.stopped and not hurried.proven_optimal and hurried.lower_bound <= best.pdp <= hurried.pdp


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
def test_no_move_of_one_attempt_beats_a_long_optimum(scheme):
    draw = random.Random(2)
    links = [arq.Hop(draw.randint(1, 30) / 100, 0.2, 1e-6, 12) for _ in range(14)]
    best = arq.optimize(links, 60, scheme=scheme, digits=20)
    assert best.proven_optimal
    for _ in range(20):
        q, (giver, taker) = list(best.q), draw.sample(range(14), 2)
        q[giver], q[taker] = q[giver] - 1, q[taker] + 1
        assert min(q) < 0 or arq.pdp(links, q, scheme=scheme, digits=20) >= best.lower_bound


@pytest.mark.parametrize("scheme", [*oracle.SCHEMES, "counter:1"])
def test_the_lowest_snr_is_tight(scheme):
    hop = arq.Hop(arq.Rayleigh(snr_db=0), arq.Rayleigh(snr_db=-6), false_ack=0.001, attempt_limit=4)
    need = arq.lowest_snr([hop] * 3, 8, reliability="99.99%", scheme=scheme)

    def least(snr_db):
        data, acks = (oracle.as_fraction(arq.outage(arq.Rayleigh(snr_db=snr_db - x))) for x in (0, 6))
        return oracle.optimum([oracle.Hop(float(data), float(acks), 0.001, 4)] * 3, 8, scheme)[0]

    assert least(need.snr_db) <= 1e-4 < least(need.snr_db - 0.01)


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize(
    ("hop", "floor"),
    [
        (arq.Hop(0.2, false_ack=0.001), r"2\.499e-4 .* because of false ACKs"),
        (arq.Hop(0.2, ack_loss=0.1, attempt_limit=3), r"0\.008 .* because of its limit of 3 attempts"),
        (arq.Hop(arq.Gilbert(0.1, 4), false_ack=0.001), r"3\.988e-4 .* because of false ACKs"),
    ],
)
@pytest.mark.parametrize("budget", [None, 9])
def test_a_target_below_the_floor_is_told_the_floor_its_cause_and_the_hop(scheme, hop, floor, budget):
    with pytest.raises(arq.InfeasibleError, match=f"hop 2 has a floor, and loses (at least )?{floor}"):
        arq.optimize([0.1, hop, 0.1], budget, target=1e-5, scheme=scheme)


def test_a_floor_that_false_acks_only_approach_is_refused_as_a_target():
    with pytest.raises(arq.InfeasibleError, match="hop 1 has a floor"):
        arq.optimize([arq.Hop("1/2", false_ack="1/9")], target="1/10")
    assert arq.optimize([arq.Hop("1/2", attempt_limit=3)], target="1/8").q == (3,)


def test_the_lowest_snr_names_a_floor_that_no_snr_lowers():
    with pytest.raises(arq.InfeasibleError, match=r"No SNR.* hop 2 has a floor.* false ACKs"):
        arq.lowest_snr([arq.Rayleigh(snr_db=0), arq.Hop(0.1, false_ack=0.01)], 9, 1e-5)


@pytest.mark.parametrize("feedback", [{"ack_loss": 0.1}, {"false_ack": 0.001}, {"attempt_limit": 9}])
def test_the_folding_methods_refuse_feedback_that_errs(feedback):
    links = [0.1, 0.2, arq.Hop(0.05, **feedback)]
    for method in ("one-fold", "multi-fold", "greedy"):
        with pytest.raises(arq.InputError, match="needs perfect feedback"):
            arq.optimize(links, 7, method=method)
    table = arq.compare_methods(links, 7)
    assert list(table) == ["optimal", "exhaustive"] and "perfect feedback" in table["optimal"].note


def test_perfect_feedback_changes_nothing():
    assert arq.compare_methods([arq.Hop(p) for p in WORKED], 9) == arq.compare_methods(WORKED, 9)


def test_a_cumulative_search_past_its_limit_is_refused():
    with pytest.raises(arq.LimitError, match=r"lost ACKs.*limited to a budget of 2,000"):
        arq.optimize([arq.Hop(0.1, ack_loss=0.1)] * 3, 2001, scheme="fully-cumulative")


def test_the_command_takes_feedback():
    result = cli("optimize --outage 0.1,0.2,0.05 --ack-loss 0.1 --budget 12 --digits 11 --json").json()
    assert (result["q"], result["pdp"]) == ([6, 3, 3], "1.8393213025e-5")
