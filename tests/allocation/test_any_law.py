"""The optimum, targets and the lowest SNR on links with memory."""

import random
from fractions import Fraction

import oracle
import pytest
from support import LOS, as_links, cli

import symbolic_arq as arq
from symbolic_arq.allocation import forward
from symbolic_arq.allocation.pairs import graph

BURSTY = [arq.Gilbert(0.1, 2), arq.Gilbert(0.2, 4), arq.Gilbert(0.05, 2)]
SLIVER = Fraction(1, 10**12)


def rician(**settings):
    return [arq.Rician(los=c, snr_db=10, **settings) for c in LOS]


def random_link(draw):
    """An outage, or a law with flat stretches, cliffs, a floor or an end at 0."""
    if draw.random() < 0.3:
        return draw.choice([Fraction(0), Fraction(999, 1000), Fraction(draw.randint(1, 99), 100)])
    factors = [1, 1, Fraction(1, 2), Fraction(9, 10), Fraction(1, 100), Fraction(1, 7)]
    values = [draw.choice([*factors, Fraction(1, 10**150)])]
    for _ in range(draw.randint(1, 12)):
        values.append(values[-1] * draw.choice(factors))
    return [*map(Fraction, values), *[Fraction(0)] * (draw.random() < 0.2)]


def random_problem(seed, spare=(0, 5, 12, 6, 4)):
    draw = random.Random(seed)
    hops = draw.randint(1, len(spare) - 1)
    links = [random_link(draw) for _ in range(hops)] if seed % 5 else [random_link(draw)] * hops
    return links, hops + draw.randint(0, spare[hops])


@pytest.mark.parametrize(
    ("links", "q", "least"),
    [
        (rician(combining="chase"), None, "4.05356439835403e-5"),
        (rician(combining="chase", fading="slow"), None, "0.0667932538944524"),
        (BURSTY, (6, 5, 1), "0.0266194572448730"),
    ],
)
def test_worked_optima(links, q, least):
    best = arq.optimize(links, 12)
    assert (str(best.pdp), best.proven_optimal) == (least, True)
    assert q is None or (best.q, arq.exact_pdp(links, best.q)) == (q, Fraction(6978131, 262144000))


def test_the_command_proves_the_chase_optimum():
    out = cli("optimize --los 0.1,0.5,0.9,0.3,0.7 --snr-db 10 --combining chase --budget 12").out
    assert "4.05356439835403e-5" in out and "proven optimal" in out


def test_greed_is_not_trusted_without_cooperation():
    links = [arq.FailureLaw(["1/2", "1/2", "1/100"]), arq.FailureLaw(["1/10", "1/20", "1/40"])]
    best = arq.optimize(links, 4, scheme="non-cooperative")
    assert (best.q, str(best.pdp), best.proven_optimal) == ((3, 1), "0.109", True)


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
def test_the_optimum_and_its_ties_equal_the_oracles(scheme):
    for seed in range(25):
        links, budget = random_problem(seed)
        least, first = oracle.optimum(links, budget, scheme)
        best = arq.optimize(as_links(links), budget, scheme=scheme)
        assert best.proven_optimal and sum(best.q) == budget
        assert Fraction(str(best.lower_bound)) <= least == oracle.pdp(links, best.q, scheme)
        assert best.q == first or least == 1 or scheme == "fully-cumulative"


@pytest.mark.parametrize("scheme", oracle.SCHEMES[:2])
def test_a_search_on_wide_ranges_is_within_its_bound(monkeypatch, scheme):
    monkeypatch.setattr(forward, "SMALL_SEARCH", 0)
    monkeypatch.setattr(graph, "_FIRST_RANGES", 2)
    for seed in range(100, 130):
        laws, budget = random_problem(seed, (0, 0, 60, 18, 8))
        links = as_links(laws)
        best, reference = (
            arq.optimize(links, budget, scheme=scheme, method=m) for m in ("optimal", "exhaustive")
        )
        found, least = (arq.exact_pdp(links, result.q, scheme=scheme) for result in (best, reference))
        assert best.proven_optimal and sum(best.q) == budget
        assert Fraction(str(best.lower_bound)) <= least <= found <= least * (1 + SLIVER)
        assert oracle.close(1 - found, 1 - least, 1e-9) or 1 - least < 1e-270


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
def test_a_target_gets_the_least_budget_and_its_optimum(scheme):
    for seed in range(200, 215):
        links, budget = random_problem(seed, (0, 5, 9, 5))
        optima = {total: oracle.optimum(links, total, scheme)[0] for total in range(len(links), budget + 1)}
        if optima[budget] < 1:
            best = arq.optimize(as_links(links), target=optima[budget], scheme=scheme)
            assert best.budget == min(total for total, pdp in optima.items() if pdp <= optima[budget])
            assert best.proven_optimal and oracle.pdp(links, best.q, scheme) == optima[best.budget]


def test_long_sums_agree_with_the_papers_case():
    """The same geometric laws, given as functions, take the general path."""
    outages = [Fraction(95, 100), Fraction(6, 10), Fraction(97, 100), Fraction(9, 10)]
    laws = [arq.FailureLaw(lambda n, p=p: p**n) for p in outages]
    best, reference = (arq.optimize(links, target=1e-4) for links in (laws, outages))
    assert best.proven_optimal and best.budget == reference.budget > 400
    assert oracle.close(best.pdp, reference.pdp, 1e-12)


def test_attempts_that_no_hop_can_use_go_to_the_last():
    best = arq.optimize(rician(fading="slow"), 24)
    assert (best.q, best.proven_optimal) == ((1, 1, 1, 1, 20), True)


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ([0.1, arq.FailureLaw([0.5, 0.002])], r"hop 2 has a floor, and loses 0\.002 "),
        (rician(fading="slow")[1:3], r"hop 1 has a floor, and loses at least 0\.07334 "),
        ([arq.FailureLaw([0.0006]), arq.FailureLaw([0.0007])], r"hop 2 .* 0\.0007 .*Together .* 0\.001299"),
    ],
)
def test_a_target_under_a_floor_is_refused(links, cause, scheme):
    with pytest.raises(arq.InfeasibleError, match=cause.replace(r"0\.0007", r"(0\.0007|7e-4)")):
        arq.optimize(links, target=1e-3, scheme=scheme)


def test_a_target_at_a_floor_or_at_zero_can_be_met():
    ends = [arq.FailureLaw([0.5] * n + [0]) for n in (1, 7, 2, 9, 4, 4, 8, 1, 6)]
    best = arq.optimize(ends, target=0)
    assert best.pdp == 0 < arq.optimize(ends, best.budget - 1).lower_bound and best.note is None
    assert arq.optimize([arq.FailureLaw([0.5, 0.2, 0.1]), 0], target=0.1).budget == 4
    assert arq.optimize([arq.FailureLaw([0.5, 0.2, 0])] * 2, target=0).budget == 6


@pytest.mark.parametrize("method", ["one-fold", "multi-fold", "greedy"])
@pytest.mark.parametrize("question", [{"budget": 9}, {"target": 0.1}])
def test_folding_needs_independent_attempts(method, question):
    with pytest.raises(arq.InputError, match=f"{method} method needs independent attempts"):
        arq.optimize(BURSTY, method=method, **question)


def test_a_comparison_leaves_folding_out_and_says_so():
    table = arq.compare_methods(BURSTY, 12)
    assert list(table) == ["optimal", "exhaustive"]
    assert all("need independent attempts" in row.note for row in table.values())
    command = "optimize --outage 0.1,0.2 --mean-burst 2 --budget 6 --compare methods"
    assert "need independent attempts" in cli(command).err
    assert "need independent attempts" in cli(f"{command} --json").json()["notes"][0]


def test_the_links_notes_reach_the_optimum():
    with pytest.warns(arq.InputWarning):
        law = arq.FailureLaw(lambda n: 0.3**n)
    assert "floats" in arq.optimize([law, 0.1], 5).note
    assert "floats" in arq.optimize([law, 0.1], target=1e-3).note


def test_the_lowest_snr_on_a_curve_stays_within_it():
    curve = arq.ErrorCurve([0, 10, 20], [0.5, 0.01, 1e-5], snr_db=5)
    need = arq.lowest_snr([curve] * 2, 5, 1e-6)
    lower = [link.at_snr(link.snr_db - Fraction(1, 100)) for link in need.links]
    assert need.optimum.pdp <= 1e-6 < arq.optimize(lower, 5).pdp
    easy = arq.lowest_snr([curve] * 2, 9, 0.5)
    assert easy.snr_db == 0 and "already at the lowest SNR" in easy.optimum.note
    with pytest.raises(arq.InfeasibleError, match="at 20 dB"):
        arq.lowest_snr([curve] * 2, 2, 1e-6)


def test_the_lowest_snr_of_the_users_channel_equals_the_built_in_ones():
    import sympy

    snr = sympy.Symbol("snr", positive=True)
    own = arq.lowest_snr([arq.CustomChannel(1 - sympy.exp(-1 / snr), snr_db=0)] * 2, 7, 1e-9)
    assert own.snr_db == arq.lowest_snr([arq.Rayleigh(snr_db=0)] * 2, 7, 1e-9).snr_db
