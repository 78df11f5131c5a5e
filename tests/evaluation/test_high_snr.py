import math
from fractions import Fraction
from functools import cache

import oracle
import pytest
import sympy
from hypothesis import assume, given, settings
from support import chains, random_rule, rician, schemes

import symbolic_arq as arq

derive = cache(arq.derive)
RICIAN = [arq.Rician(los=c, snr_db=3 * j, rate=j + 1) for j, c in enumerate((0.1, 0.5, 0.9, 0))]
NAKAGAMI = [arq.Nakagami(m, snr_db=10) for m in (0.5, 2.5, 1, 3)]
WITH_A_FIXED_CHANNEL = [arq.Rayleigh(snr_db=0), arq.Rician(los=1, snr_db=0), *rician(0)[:2]]


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize("links", [RICIAN, NAKAGAMI, WITH_A_FIXED_CHANNEL, [*RICIAN[:2], 0.25, 0]])
@pytest.mark.parametrize("q", [(3, 1, 3, 1), (2, 2, 2, 2), (4, 0, 2, 0)])
def test_exact_over_asymptote_tends_to_one(scheme, links, q):
    law, errors = arq.asymptote(links, q, scheme=scheme, digits=60), []
    for snr_db in (60, 120, 200, 300):
        shift = snr_db - links[0].snr_db
        moved = [
            link.at_snr(link.snr_db + shift) if isinstance(link, arq.Channel) else link for link in links
        ]
        exact = oracle.as_fraction(arq.pdp(moved, q, scheme=scheme, digits=60))
        errors.append(abs(exact / oracle.as_fraction(law.at(snr_db)) - 1))
    assert errors == sorted(errors, reverse=True) or max(errors) < 1e-50
    assert errors[-1] < 1e-13


def test_slopes_that_differ():
    assert arq.asymptote(arq.Nakagami(2.5, snr_db=0), [3]).order == Fraction(15, 2)
    assert arq.asymptote([arq.Rician(los=1, snr_db=0), arq.Rayleigh(snr_db=0)], [3, 1]).order == 3
    assert arq.asymptote([arq.Rayleigh(snr_db=0), 0.5], [2, 1]).order == 0
    fixed = arq.asymptote(arq.Rician(los=1, snr_db=0), [1, 1])
    assert (fixed.order, fixed.coefficient) == (math.inf, 0)


@settings(max_examples=15)
@given(chains(max_hops=4, max_q=3), schemes)
def test_the_symbolic_law_is_the_oracles_lowest_order_term(chain, scheme):
    q, (t, alpha) = chain[1], sympy.symbols("t alpha")
    assume(oracle.pdp([Fraction(1, 2)] * len(q), q, scheme) < 1)
    slopes = [3 * (1 + k) * sympy.exp(-k) for k in range(len(q))]
    a = sympy.symbols(f"a:{len(q)}")
    (order,), coefficient = sympy.Poly(oracle.pdp([x * t for x in a], q, scheme), t).terms()[-1]
    expected = coefficient.subs(dict(zip(a, slopes, strict=True))) / 7**order
    point = (
        {"R": 2, alpha: 7}
        | {f"K_{j + 1}": j for j in range(len(q))}
        | {f"q_{j}": n for j, n in enumerate(q, 1)}
    )
    for given_q in (None, tuple(q)):
        value = derive(len(q), given_q, form="asymptotic", scheme=scheme).expr.subs(point).doit()
        assert abs((value / expected).evalf(30) - 1) < 1e-25


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize(("hops", "budget"), [(1, 4), (2, 2), (2, 7), (3, 8), (4, 9), (4, 10), (5, 8)])
def test_best_diversity_equals_brute_force(scheme, hops, budget):
    def order(q):
        return arq.asymptote(arq.Rayleigh(snr_db=0), q, scheme=scheme, digits=1).order

    best = arq.best_diversity(hops, budget, scheme=scheme)
    assert sum(best.q) == budget
    assert best.order == order(best.q) == max(map(order, oracle.splits(budget, hops)))


@pytest.mark.parametrize("scheme", [*oracle.SCHEMES, "counter:1", arq.SharingRule(random_rule(1))])
@pytest.mark.parametrize(
    "links",
    [
        [arq.Rician(0.5, snr_db=0, combining="chase"), arq.Nakagami(1.5, snr_db=3, rate=2, combining="chase")]
        * 2,
        [arq.Rayleigh(snr_db=j, fading="slow", combining="chase", antennas=2) for j in range(4)],
        [arq.Rayleigh(snr_db=0), arq.Rician(0.3, snr_db=5, fading="slow", antennas=3)] * 2,
        [arq.Rician(0.5, snr_db=0, blocklength=20), arq.Nakagami(0.5, snr_db=-2, blocklength=3)] * 2,
        [arq.Rayleigh(snr_db=0), arq.FailureLaw([0.5, 0.5, 0]), arq.Gilbert(0.2, 1), arq.Rayleigh(snr_db=0)],
    ],
)
def test_links_with_memory_tend_to_their_asymptote(links, scheme):
    moved = [link.at_snr(link.snr_db + 400) if isinstance(link, arq.Channel) else link for link in links]
    law = arq.asymptote(links, [3, 1, 2, 2], scheme=scheme)
    assert oracle.close(arq.pdp(moved, [3, 1, 2, 2], scheme=scheme), law.at(400), 1e-14)


@pytest.mark.parametrize(
    ("fading", "combining", "order"),
    [("fast", "none", 6), ("fast", "chase", 6), ("slow", "none", 2), ("slow", "chase", 2)],
)
def test_only_a_new_gain_adds_diversity(fading, combining, order):
    link = arq.Rician(0.5, snr_db=0, fading=fading, combining=combining, antennas=2)
    assert arq.asymptote(link, [3]).order == order


@pytest.mark.parametrize(
    ("settings", "order"),
    [
        ({"combining": "ir", "rate": 2}, 3),
        ({"combining": "ir", "fading": "slow"}, 1),
        ({"combining": "chase", "shadowing_db": 3}, 3),
        ({"combining": "chase", "blocklength": 50}, 3),
        ({"fading": "slow", "blocklength": 50}, 1),
    ],
)
def test_harq_and_shadowing_tend_to_their_asymptote(settings, order):
    law = arq.asymptote([arq.Rician(0.5, snr_db=level, **settings) for level in (0, 4)], [3, 1])
    far = arq.pdp([arq.Rician(0.5, snr_db=level, **settings) for level in (200, 204)], [3, 1])
    assert law.order == order
    assert oracle.close(far, law.at(200), 1e-14)
