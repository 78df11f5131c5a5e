"""The optimum, targets and the lowest SNR with incremental redundancy, short packets and shadowing."""

import itertools
from fractions import Fraction

import oracle
import pytest
from support import LOS

import symbolic_arq as arq
from symbolic_arq.model.clock import Clock

LINKS = {
    "fast IR": lambda snr_db: arq.Rayleigh(snr_db=snr_db, rate=2, combining="ir"),
    "slow IR": lambda snr_db: arq.Rayleigh(snr_db=snr_db, rate=2, combining="ir", fading="slow"),
    "short packets": lambda snr_db: arq.Rayleigh(snr_db=snr_db, blocklength=200, combining="chase"),
    "shadowing": lambda snr_db: arq.Rayleigh(snr_db=snr_db, shadowing_db=4),
    "own law": lambda snr_db: arq.FailureLaw(lambda n, snr: 1 / (1 + n * snr) ** 2, snr_db=snr_db),
}
pytestmark = pytest.mark.filterwarnings("ignore:the failure law's function")


def least_pdp(links, budget, scheme="semi-cumulative"):
    """By brute force, from each link's f(n) in floats."""
    laws = {link: [float(arq.pdp(link, n)) for n in range(1, budget + 1)] for link in set(links)}
    return oracle.optimum([laws[link] for link in links], budget, scheme)[0]


def test_the_worked_optimum_with_incremental_redundancy():
    best = arq.optimize([arq.Rician(los=c, snr_db=10, rate=2, combining="ir") for c in LOS], 12)
    assert (best.q, str(best.pdp), best.proven_optimal) == ((4, 1, 2, 3, 2), "8.41378134842019e-4", True)


@pytest.mark.parametrize("kind", LINKS)
def test_the_optimum_and_the_least_budget_equal_brute_force(kind):
    link = LINKS[kind](10)
    links = [link, 0.2, link]
    for scheme in [*oracle.SCHEMES, "counter:1"]:
        best = arq.optimize(links, 6, scheme=scheme)
        least = least_pdp(links, 6, scheme)
        assert best.proven_optimal and oracle.close(best.pdp, least, 1e-12)
        assert best.lower_bound <= best.pdp == arq.pdp(links, best.q, scheme=scheme)
    assert arq.optimize(links, target=least_pdp(links, 5) * 1.001).budget == 5


@pytest.mark.parametrize("kind", ["fast IR", "shadowing", "own law"])
def test_the_lowest_snr_is_tight(kind):
    need = arq.lowest_snr([LINKS[kind](0)] * 2, 3, 1e-3)
    lower = [link.at_snr(link.snr_db - Fraction(1, 100)) for link in need.links]
    assert least_pdp(need.links, 3) <= 1e-3 < least_pdp(lower, 3)


def test_a_tie_between_costly_links_is_proven_without_thousands_of_bits():
    links = [LINKS["shadowing"](10)] * 2
    best = arq.optimize(links, 3, scheme="non-cooperative", digits=30)
    assert (best.q, best.proven_optimal) == ((1, 2), True)
    assert best.lower_bound <= best.pdp == arq.pdp(links, best.q, scheme="non-cooperative", digits=30)


def test_a_long_search_on_a_costly_law_equals_that_on_a_list_of_its_values():
    """Its first rounds take the costly law to be 0 past what they have read."""
    link = arq.Rayleigh(snr_db=-3, rate=2, combining="ir")
    values = arq.FailureLaw([str(arq.pdp(link, n, digits=20)) for n in range(32, 0, -1)][::-1])
    best, reference = (arq.optimize([0.01, law, 0.001, 0.01, law], 32) for law in (link, values))
    assert best.proven_optimal and oracle.close(best.pdp, reference.pdp, 1e-12)


def press_ctrl_c(monkeypatch, after_checks):
    count, look = itertools.count(), Clock.check

    def check(clock):
        if next(count) == after_checks:
            raise KeyboardInterrupt
        look(clock)

    monkeypatch.setattr(Clock, "check", check)


@pytest.mark.parametrize("question", [{"budget": 9}, {"target": 1e-6}])
def test_ctrl_c_gives_the_best_so_far(monkeypatch, question):
    links = [LINKS["fast IR"](11)] * 3
    arq.optimize(links, **question)  # the link keeps its table
    press_ctrl_c(monkeypatch, 3)
    best = arq.optimize(links, **question)
    assert best.stopped == "interrupted" and str(best.pdp) == str(arq.pdp(links, best.q))


def test_ctrl_c_within_the_first_table_ends_the_call(monkeypatch):
    press_ctrl_c(monkeypatch, 0)
    with pytest.raises(KeyboardInterrupt):
        arq.optimize([LINKS["shadowing"](11.5)] * 3, 9)
