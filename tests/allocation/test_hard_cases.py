"""The questions that once stalled or went wrong."""

import math
from fractions import Fraction

import oracle
import pytest

import symbolic_arq as arq

pytestmark = pytest.mark.filterwarnings("ignore:the target is the share")


@pytest.mark.parametrize("scheme", oracle.SCHEMES[:2])
def test_a_lossy_chain_has_the_same_optimum_when_its_laws_are_given_as_lists(scheme):
    """Only laws that are known to be geometric are bounded by the two ends of each range of attempts."""
    outages = [Fraction(93, 100), Fraction(95, 100), Fraction(9, 10), Fraction(94, 100)]
    lists = [arq.FailureLaw([p**n for n in range(1, 600)]) for p in outages]
    best, reference = (
        arq.optimize([*links[:2], arq.Gilbert(0.3, 6), *links[2:]], target=1e-5, scheme=scheme)
        for links in (outages, lists)
    )
    assert best.proven_optimal and (best.budget, str(best.pdp)) == (reference.budget, str(reference.pdp))


def test_chances_that_balls_cannot_tell_apart_are_not_taken_for_equal():
    sliver = Fraction(1, 10**60)
    laws = [[1 - n * sliver for n in (1, 1, 1, 2, 3)], Fraction(9, 10)]
    least = oracle.optimum(laws, 17)[0]
    best = arq.optimize([arq.FailureLaw(laws[0]), laws[1]], target=least)
    assert best.budget == 17 and oracle.pdp(laws, best.q) == least


def test_a_target_very_near_one_is_judged_by_its_deliveries():
    outages = [1 - Fraction(1, 10**60), Fraction(1, 2)]
    assert arq.optimize(outages, target=oracle.optimum(outages, 6)[0]).budget == 6


@pytest.mark.parametrize("other", [0.1, arq.Gilbert(0.1, 2)])
def test_a_target_exactly_at_a_floor_is_refused_if_another_link_adds_to_it(other):
    with pytest.raises(arq.InfeasibleError, match=r"hop 2 has a floor, and loses 0\.002 .* Other losses"):
        arq.optimize([other, arq.FailureLaw([0.5, 0.002])], target=0.002)


def test_a_target_a_hair_above_a_floor_is_met():
    floor = Fraction(1, 500)
    target = floor + (1 - floor) / 10**30
    assert arq.optimize([0.1, arq.FailureLaw([floor])], target=target).budget == 31


def test_ties_that_hold_for_all_links_are_not_compared():
    assert arq.optimize([Fraction(1, 10**5 + hop) for hop in range(19)], 19).q == (1,) * 19


def test_hops_that_need_too_many_attempts_together_are_refused():
    link = arq.Rayleigh(snr_db=20, fading="slow", combining="chase")  # f(n) is about 0.01/n
    with pytest.raises(arq.InfeasibleError, match="No budget up to the limit of 100,000 meets 1e-6"):
        arq.optimize([link] * 5, target=1e-6)


def test_long_pooled_targets_get_the_least_budget():
    scheme, links = "fully-cumulative", [0.97, 0.99, 0.98]
    budget = arq.optimize(links, target=1e-6, scheme=scheme).budget
    met, missed = (arq.pdp(links, [total, 0, 0], scheme=scheme) for total in (budget, budget - 1))
    assert met <= 1e-6 < missed
    with pytest.raises(arq.LimitError, match="limited to a budget of 10,000"):
        arq.optimize([arq.Gilbert(0.1, 2)] * 10, 10_001, scheme=scheme)


def test_a_stopped_target_search_under_a_counter_spends_no_more_than_one_without_sharing():
    links = [0.1, 0.3, 0.2, 0.05] * 3
    hurried = arq.optimize(links, target=1e-9, scheme="counter:2", time_limit=0)
    apart = sum(math.ceil(math.log(1e-9 / 12) / math.log(outage)) for outage in links)
    assert hurried.pdp <= 1e-9 and hurried.budget <= apart
