"""The simulators' speed, and the time to check every claim of the paper."""

import time

import pytest
from rare_cases import LOS, Q
from support import rician
from targets import Faster, Within, Work

import symbolic_arq as arq


def test_simulation(measure):
    links, q = rician(10), [4, 2, 1, 3, 2]
    measure(
        Work("Simulating 2 million packets, 5 Rician hops, 10 dB", Within(1)),
        lambda: arq.simulate(links, q, packets=2_000_000, confidence=0.999),
        lambda run: run.lower < arq.pdp(links, q) < run.upper,
    )


def at_a_pdp_of(level, settings):
    """Five Rician hops at the whole SNR in dB from which their PDP is at most `level`."""
    links = [arq.Rician(los, snr_db=0, **settings) for los in LOS]
    return next(
        moved
        for snr_db in range(200)
        if arq.pdp(moved := [link.at_snr(snr_db) for link in links], Q) <= level
    )


def weighted(links, q):
    return arq.simulate(links, q, relative_error=0.05)


def agrees(links, q):
    exact = arq.pdp(links, q)
    return lambda run: run.relative_error <= 0.05 and abs(run.estimate / exact - 1) < 0.1


@pytest.mark.parametrize("level", [1e-3, 1e-9, 1e-30])
@pytest.mark.parametrize("combining", ["none", "chase", "ir"])
def test_weighted_packets(measure, combining, level):
    links = at_a_pdp_of(level, {"combining": combining})
    work = Work(f"Simulating to 5%, five Rician hops, combining {combining}, PDP {level:g}", Within(0.5))
    measure(work, lambda: weighted(links, Q), agrees(links, Q))


def test_weighted_against_plain_packets(measure, record):
    links, work = at_a_pdp_of(1e-9, {}), Work("Simulating to 5% at a PDP of 1e-9", Faster(100_000))
    measure(work, lambda: weighted(links, Q), agrees(links, Q))
    start = time.process_time()
    sent = arq.simulate(links, Q, packets=2_000_000).packets
    needed = (1.96 / 0.05) ** 2 / float(arq.pdp(links, Q))
    record(work, "plain packets, at their measured rate", (time.process_time() - start) * needed / sent, "s")


def test_fifty_hops(measure):
    links = rician(18, LOS * 10)
    work = Work("Simulating to 5%, 50 Rician hops of 5 attempts, PDP 1e-9", Within(5))
    measure(work, lambda: weighted(links, 5), agrees(links, 5), rounds=2)


def test_verify(measure):
    measure(
        Work("`verify()`, every claim", Within(20)), arq.verify, lambda report: report.as_documented, rounds=2
    )
