"""The optimum under a counter, and under the user's own rule."""

import math
import random
from fractions import Fraction

import oracle
import pytest
from support import WORKED, as_links, as_scheme, cli, random_rule

import symbolic_arq as arq
from symbolic_arq.allocation import forward, rules
from symbolic_arq.allocation.rules import is_monotone
from symbolic_arq.model.schemes import to_scheme


def only_if_late(hop, own, borrowed, used):
    """A first-time success lends nothing, so a better link can hurt."""
    return own + borrowed - used if used > 1 else 0


def random_links(draw, hops):
    def law():
        return sorted((Fraction(draw.randint(0, 19), 20) for _ in range(draw.randint(1, 6))), reverse=True)

    return [law() if draw.random() < 0.4 else Fraction(draw.randint(1, 90), 100) for _ in range(hops)]


def some_scheme(seed):
    return random_rule(seed) if seed % 2 else f"counter:{seed // 2 % 4}"


def test_the_optimum_equals_the_oracles():
    for seed in range(32):
        draw, scheme = random.Random(seed), some_scheme(seed)
        links = random_links(draw, draw.randint(1, 4))
        budget = len(links) + draw.randint(0, 5)
        least, first = oracle.optimum(links, budget, scheme)
        for method in ("optimal", "exhaustive"):
            best = arq.optimize(as_links(links), budget, scheme=as_scheme(scheme), method=method)
            assert best.proven_optimal
            assert Fraction(str(best.lower_bound)) <= least == oracle.pdp(links, best.q, scheme)
            assert best.q == first or best.candidates == 1


def test_bounds_and_dominance_lose_nothing(monkeypatch):
    monkeypatch.setattr(forward, "SMALL_SEARCH", 0)
    for module in (forward, rules):
        monkeypatch.setattr(module, "FIRST_WIDTH", 1)
    for seed in range(12):
        draw = random.Random(seed)
        links = [Fraction(draw.randint(1, 95 if seed % 3 == 0 else 30), 100) for _ in range(5)]
        scheme = as_scheme(random_rule(seed) if seed % 2 else f"counter:{1 + seed // 2 % 2}")
        best, reference = (
            arq.optimize(links, 11, scheme=scheme, method=m) for m in ("optimal", "exhaustive")
        )
        assert best.proven_optimal and best.lower_bound <= reference.pdp
        assert oracle.close(best.pdp, reference.pdp, 1e-12)


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize("outage", ["0.3", "0.95", "1e-200"])
def test_the_papers_schemes_as_rules_have_the_same_optimum(scheme, outage):
    links = [outage, Fraction(outage) / 2, outage, Fraction(outage) / 3, outage, outage]
    best = arq.optimize(links, 15, scheme=arq.SharingRule(oracle.RULES[scheme]))
    assert best.proven_optimal
    assert oracle.close(best.pdp, arq.optimize(links, 15, scheme=scheme).pdp, 1e-12)


def test_a_target_gets_the_least_budget():
    for seed in range(10):
        draw, scheme = random.Random(seed), some_scheme(seed)
        links = random_links(draw, 3)
        optima = [oracle.optimum(links, budget, scheme)[0] for budget in range(3, 9)]
        assert optima == sorted(optima, reverse=True)  # the last hop can always take one more
        best = arq.optimize(as_links(links), target=optima[-1], scheme=as_scheme(scheme))
        assert (best.budget, best.proven_optimal) == (3 + optima.index(optima[-1]), True)


def test_monotone_rules_are_told_from_the_others():
    for rule in [*oracle.RULES.values(), oracle.rule_of("counter:2")]:
        assert is_monotone(to_scheme(arq.SharingRule(rule)), 4, 8)
    spiteful = lambda hop, own, borrowed, used: 0 if borrowed else own - used  # noqa: E731
    for rule in (only_if_late, spiteful, random_rule(1)):
        assert not is_monotone(to_scheme(arq.SharingRule(rule)), 4, 8)


def test_the_lowest_snr_is_found_where_better_links_hurt():
    """The later hops share only if the first needs a second attempt, as it does in a narrow band of SNR."""
    first = arq.Rician(los=0.99, snr_db=0, combining="chase")
    scheme = arq.SharingRule(
        lambda hop, own, borrowed, used: (own + borrowed - used) * (borrowed > 0 or used > 1 == hop)
    )

    def least(snr_db):
        return arq.optimize([first.at_snr(snr_db), 0.5, 0.5, 0.5], 13, scheme=scheme).pdp

    need = arq.lowest_snr([first, 0.5, 0.5, 0.5], 13, 0.08, scheme=scheme)
    assert need.optimum.pdp <= 0.08 < min(map(least, [round(need.snr_db - 0.01, 2), need.snr_db - 1, 10, 40]))
    with pytest.raises(arq.InfeasibleError, match="No SNR"):
        arq.lowest_snr([first, 0.5, 0.5, 0.5], 13, 0.025, scheme=scheme)


def test_the_upward_scan_skips_no_snr_that_meets_the_target():
    need = arq.lowest_snr([arq.Rayleigh(snr_db=0)] * 3, 6, 1e-2, scheme=arq.SharingRule(only_if_late))

    def least(snr_db):
        return oracle.optimum([-math.expm1(-(10 ** (-snr_db / 10)))] * 3, 6, only_if_late)[0]

    assert least(need.snr_db) <= 1e-2 < min(least(need.snr_db - step / 100) for step in range(1, 400, 7))


@pytest.mark.parametrize("seed", range(8))
def test_the_best_diversity_equals_brute_force(seed):
    scheme, tiny = some_scheme(seed), Fraction(1, 10**9)

    def order(q):
        return next(d for d in range(10) if oracle.pdp([tiny] * 3, q, scheme) > tiny**d / 2)

    best = arq.best_diversity(3, 8, scheme=as_scheme(scheme))
    assert best.order == order(best.q) == max(map(order, oracle.splits(8, 3)))
    assert sum(best.q) == 8


def test_chosen_schemes_are_compared():
    table = arq.compare_schemes(WORKED, 9, schemes=["counter:0", "counter:1", arq.SharingRule(only_if_late)])
    assert list(table) == ["counter:0", "counter:1", "custom"]
    for row, scheme in zip(table.values(), ["counter:0", "counter:1", only_if_late], strict=True):
        assert oracle.close(row.pdp, oracle.optimum(WORKED, 9, scheme)[0], 1e-14)
    command = "optimize --outage 0.1,0.2,0.05 --budget 9 --compare schemes --scheme counter:0,counter:1"
    assert cli(f"{command} --json").json()["schemes"]["counter:1"]["q"] == list(table["counter:1"].q)
    assert r"\label{tab:bits}" in cli(f"{command} --format latex --label tab:bits").out


@pytest.mark.parametrize(
    "options", ["--format latex", "--compare schemes --format latex --json", "--compare schemes --caption x"]
)
def test_a_table_needs_a_comparison_in_latex(options):
    run = cli(f"optimize --outage 0.1,0.2 --budget 5 {options}")
    assert run.code == 2 and "latex" in run.err.lower()


def test_a_rule_is_checked_and_its_cases_are_limited():
    with pytest.raises(arq.InputError, match="break the deadline"):
        arq.optimize(WORKED, 9, scheme=arq.SharingRule(lambda hop, own, borrowed, used: own))
    with pytest.raises(arq.LimitError, match="cases"):
        arq.optimize(WORKED, 3000, scheme=arq.SharingRule(oracle.RULES["non-cooperative"]))
