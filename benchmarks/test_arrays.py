"""`pdp_array` against what a user would write instead: SciPy's Marcum Q and a NumPy recurrence."""

import tracemalloc

import numpy as np
import pytest
from support import LOS, module, rician
from targets import OURS, Faster, Within, Work

import symbolic_arq as arq

CHAINS, Q = 100_000, [4, 2, 1, 3, 2]
SNRS_DB = {
    "one SNR for each chain": np.linspace(0, 40, CHAINS)[:, None],
    "a random SNR for each hop": np.random.default_rng(1).uniform(0, 40, (CHAINS, len(Q))),
}
MEMORY = Work("`pdp_array` on 10 million Rician chains: memory beyond its 80 MB result", Within(20e6, "B"))
grids = pytest.mark.parametrize("grid", SNRS_DB)


def work(grid):
    return Work(f"100,000 five-hop Rician chains, 0 to 40 dB, {grid}", Faster(3))


def with_scipy(snr_db):
    k = np.array(LOS) / (1 - np.array(LOS))
    outages = module("scipy.stats").ncx2.cdf(2 * (1 + k) / 10 ** (snr_db / 10), 2, 2 * k).T.copy()
    arrivals, dropped = [1.0], 0.0  # by the attempts that a packet may borrow
    for p, own in zip(outages, Q, strict=True):
        powers = [1.0]
        for _ in range(own + len(arrivals) - 1):
            powers.append(powers[-1] * p)
        alive, lost = sum(arrivals), sum(weight * powers[own + r] for r, weight in enumerate(arrivals))
        rescued = alive * powers[own] - lost
        arrivals = [alive * (1 - p) * powers[used - 1] for used in range(own, 0, -1)]
        arrivals[0], dropped = arrivals[0] + rescued, dropped + lost
    return dropped


def agrees_with_the_proven_path(snr_db):
    def proven(levels):
        levels = np.broadcast_to(levels, len(Q))
        return float(arq.pdp([link.at_snr(x) for link, x in zip(rician(0), levels, strict=True)], Q))

    true = [proven(levels) for levels in snr_db[::1000]]
    return lambda values: np.allclose(values[::1000], true, rtol=1e-12, atol=0)


@grids
def test_ours(measure, grid):
    links, snr_db = rician(0), SNRS_DB[grid]
    measure(
        work(grid), lambda: arq.pdp_array(links, Q, snr_db), agrees_with_the_proven_path(snr_db), rounds=10
    )


@grids
def test_scipy(measure, grid):
    snr_db = SNRS_DB[grid]
    check, route = agrees_with_the_proven_path(snr_db), "`scipy.stats.ncx2.cdf` and NumPy"
    measure(work(grid), lambda: with_scipy(snr_db), check, route=route, rounds=10)


def test_memory(record):
    snr_db, pdp_array = np.linspace(0, 40, 10**7)[:, None], arq.pdp_array
    tracemalloc.start()
    try:
        values = pdp_array(rician(0), Q, snr_db)
        record(MEMORY, OURS, tracemalloc.get_traced_memory()[1] - values.nbytes, "B")
    finally:
        tracemalloc.stop()
    assert (np.diff(values) < 0).all()
