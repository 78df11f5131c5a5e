"""The simulator's rate, and the time to check every claim of the paper."""

from support import rician
from targets import Within, Work

import symbolic_arq as arq


def test_simulation(measure):
    links, q = rician(10), [4, 2, 1, 3, 2]
    measure(
        Work("Simulating 2 million packets, 5 Rician hops, 10 dB", Within(1)),
        lambda: arq.simulate(links, q, packets=2_000_000, confidence=0.999),
        lambda run: run.lower < arq.pdp(links, q) < run.upper,
    )


def test_verify(measure):
    measure(
        Work("`verify()`, every claim", Within(20)), arq.verify, lambda report: report.as_documented, rounds=2
    )
