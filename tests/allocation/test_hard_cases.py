"""Bounds on wide ranges, and the questions that once stalled or went wrong."""

import itertools
import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import arb

import symbolic_arq as arq
from symbolic_arq.allocation.forward import ceiling
from symbolic_arq.allocation.pairs import bound
from symbolic_arq.allocation.pairs.bound import Relaxation, WeightedGraph
from symbolic_arq.allocation.pairs.cost import PairTerms
from symbolic_arq.allocation.pairs.graph import Layer
from symbolic_arq.allocation.problem import BITS, Problem, Search
from symbolic_arq.allocation.tables import LawCache
from symbolic_arq.model.clock import Clock
from symbolic_arq.model.links import ball_table, failure, to_links
from symbolic_arq.model.schemes import to_scheme
from symbolic_arq.numerics.balls import precision


@pytest.mark.parametrize("scheme", oracle.SCHEMES[:2])
@pytest.mark.parametrize("lows", [(22, 0, 26), (18, 17, 22)])
def test_the_ends_of_ranges_bound_every_allocation_between_them(monkeypatch, scheme, lows):
    monkeypatch.setattr(bound, "_WORTHWHILE", 0)
    outages, lends = [0.75, 0.74, 0.79], scheme == "semi-cumulative"
    lows = lows if lends else [max(low, 19) for low in lows]
    box = list(itertools.product(*(range(low, low + 4) for low in lows)))
    costs = np.array([-math.log1p(-oracle.pdp(outages, q, scheme)) for q in box])
    with precision(BITS):
        search = Search(Problem(to_links(outages), 99, to_scheme(scheme)), Clock(), LawCache())
        graph = [Layer(*np.array([[low], [low + 3], [0], [0]])) for low in lows]
        lattice = WeightedGraph(PairTerms(search, lends), graph, 99, ceiling(Fraction(3, 100)), arb(0))
    unit, prices = lattice.cost.unit, costs.min() * np.geomspace(0.01, 0.5, 60)
    relaxation = Relaxation(lattice, prices / unit)
    bounds = (relaxation.least - relaxation.margin(0.03 / unit)) * unit
    slack = (costs + prices[:, None] * np.sum(box, 1)).min(1) - bounds
    assert lattice.range_ends and slack.min() >= 0 and slack.max() < 0.25 * costs.max()


def test_a_lossy_chain_has_the_same_optimum_without_that_bound(monkeypatch):
    links = [0.93, 0.95, arq.Gilbert(0.3, 6), 0.9, 0.94]
    monkeypatch.setattr(bound, "_WORTHWHILE", 0)
    best = arq.optimize(links, target=1e-5)
    monkeypatch.setattr(bound, "_WORTHWHILE", math.inf)
    reference = arq.optimize(links, target=1e-5)
    assert best.proven_optimal and (best.budget, best.pdp) == (reference.budget, reference.pdp)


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


@pytest.mark.parametrize("fading", ["fast", "slow"])
@pytest.mark.parametrize("snr_db", [-12, 5, 200])
def test_a_chase_table_encloses_each_value_computed_alone(fading, snr_db):
    settings = {"snr_db": snr_db, "fading": fading, "combining": "chase"}
    for link in arq.Rician(los=0.9, antennas=2, **settings), arq.Nakagami(m=1.3, **settings):
        with precision(64):
            table = ball_table(link, 150, 64)
        with precision(400):
            for n in (2, 3, 20, 150):
                before, after = failure(link, n - 1, 300), failure(link, n, 300)
                assert table.fail[n].overlaps(after) and table.succeed[n].overlaps(before - after)
                assert min(table.fail[n].rel_accuracy_bits(), table.succeed[n].rel_accuracy_bits()) >= 63
