import tracemalloc
from fractions import Fraction

import oracle
import pytest
from support import module, random_rule, rician

import symbolic_arq as arq
from symbolic_arq.numerics import binomial

MIXED = [arq.Nakagami(2.5, snr_db=4), 0.3, arq.Rayleigh(snr_db=9, rate=2), arq.Rician(los=1, snr_db=0), 0.5]


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
@pytest.mark.parametrize(
    ("links", "q"), [(rician(3), [4, 2, 1, 3, 2]), (MIXED, [3, 1, 2, 2, 1]), (MIXED, [3, 0, 2, 3, 0])]
)
def test_the_protocol_agrees_with_the_analysis_hop_by_hop(links, q, scheme):
    run = arq.simulate(links, q, scheme=scheme, packets=200_000, confidence=0.9999)
    exact = arq.evaluate(links, q, scheme=scheme)
    assert run.lower <= exact.pdp <= run.upper
    for count, drop in zip(run.dropped_per_hop, exact.per_hop, strict=True):
        assert abs(count - run.packets * drop) <= 4.5 * (run.packets * drop) ** 0.5


def test_a_seed_repeats_its_run():
    first, again, other = (arq.simulate(rician(0), 2, packets=5000, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert first.dropped_per_hop != other.dropped_per_hop


def test_too_few_drops_give_the_upper_bound():
    run = arq.simulate(rician(60), 3, packets=1000)
    assert (run.estimate, run.lower) == (0, 0)
    assert oracle.close(run.upper, 1 - 0.025 ** (1 / 1000), 1e-5)
    assert f"below {run.upper}" in run.note


def test_memory_does_not_grow_with_packets():
    peaks = []
    for packets in (200_000, 2_000_000):
        tracemalloc.start()
        arq.simulate([0.1, 0.1], 2, packets=packets)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize("risk", [Fraction(1, 2), Fraction(1, 40), Fraction(1, 10**12)])
@pytest.mark.parametrize(
    ("events", "trials"),
    [(0, 1), (1, 2), (0, 3200), (7, 10), (9, 10), (3, 10**9), (40_000, 10**7), (10**9, 10**10)],
)
def test_the_interval_is_clopper_pearson_rounded_outward(events, trials, risk):
    beta = module("scipy.stats").beta
    upper = beta.isf(float(risk), events + 1, trials - events)
    assert upper * (1 - 1e-8) <= binomial.upper_bound(events, trials, risk) <= upper * (1 + 2e-5)
    lower = beta.ppf(float(risk), events, trials - events + 1) if events else 0
    assert lower * (1 - 2e-5) <= binomial.lower_bound(events, trials, risk) <= lower * (1 + 1e-8)


WITH_MEMORY = [
    arq.Rician(0.5, snr_db=-3, combining="chase", antennas=2),
    arq.GilbertElliott([[0.8, 0.1, 0.1], [0.3, 0.7, 0], [0, 0.5, 0.5]], [0.05, 0.6, 1]),
    arq.Nakagami(1.5, snr_db=2, fading="slow", combining="chase"),
    arq.Gilbert(0.3, 3),
    arq.Rayleigh(snr_db=5, fading="slow", antennas=2),
    arq.Rician(0.9, snr_db=2, blocklength=4),
    arq.FailureLaw([0.5, 0.5, 0.1]),
    arq.ErrorCurve([0, 4], [0.5, 0.1], snr_db=1),
]


@pytest.mark.parametrize("scheme", [*oracle.SCHEMES, "counter:1", arq.SharingRule(random_rule(3))])
def test_gains_and_states_give_the_laws_of_links_with_memory(scheme):
    q = [3, 2, 2, 3, 2, 1, 2, 1]
    run = arq.simulate(WITH_MEMORY, q, scheme=scheme, packets=200_000)
    for count, drop in zip(
        run.dropped_per_hop, arq.evaluate(WITH_MEMORY, q, scheme=scheme).per_hop, strict=True
    ):
        assert abs(count - run.packets * drop) <= 4.5 * (run.packets * drop) ** 0.5
    assert "normal approximation" in run.note


def test_the_papers_case_keeps_its_seeded_results():
    assert arq.simulate(MIXED, [3, 1, 2, 2, 1], packets=100_000, seed=7).dropped_per_hop == (
        357,
        3937,
        9531,
        0,
        21544,
    )
