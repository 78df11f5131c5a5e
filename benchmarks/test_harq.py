"""What incremental redundancy and shadowing cost."""

import mpmath
import oracle
import pytest
from targets import OURS, Faster, Within, Work

import symbolic_arq as arq

FIVE, Q = (0.1, 0.5, 0.9, 0.3, 0.7), [4, 2, 1, 3, 2]
SWEEPS = {
    Work("Fast incremental redundancy: five Rician hops at 21 SNRs", Within(2)): {
        "combining": "ir",
        "rate": 2,
    },
    Work("Shadowing of 8 dB with Chase combining: five Rician hops at 21 SNRs", Within(5)): {
        "combining": "chase",
        "shadowing_db": 8,
    },
}
THREE = Work(
    "Fast incremental redundancy: f(3) of a Rician link, c = 0.5, 10 dB, R = 2, 15 digits", Faster(100)
)


@pytest.mark.parametrize("work", SWEEPS, ids=["ir", "shadowing"])
def test_a_sweep(measure, work):
    def run():
        links = [arq.Rician(los=c, snr_db=0, **SWEEPS[work]) for c in FIVE]
        return [row.pdp for row in arq.sweep(links, snr_db="0:40:2", q=Q).rows]

    measure(work, run, lambda pdps: len(pdps) == 21 and pdps == sorted(pdps, reverse=True), rounds=3)


def ours(digits=15):
    return arq.pdp(arq.Rician(los=0.5, snr_db=10, rate=2, combining="ir"), [3], digits=digits)


def by_nested_quadrature():
    """One level for each attempt, by the quicker of mpmath's rules."""

    def density(x):
        """Of ln(1 + αg), with K = 1."""
        y = mpmath.expm1(x) / 5
        return mpmath.exp(x - y - 1) * mpmath.besseli(0, 2 * mpmath.sqrt(y)) / 5

    def failure(attempts, nats):
        if not attempts:
            return 1
        return mpmath.quad(
            lambda x: density(x) * failure(attempts - 1, nats - x), [0, nats], method="gauss-legendre"
        )

    with mpmath.workdps(16):
        return failure(3, 2 * mpmath.ln2)


@pytest.mark.parametrize(
    ("route", "run", "rounds"),
    [(OURS, ours, 50), ("nested `mpmath.quad`", by_nested_quadrature, 1)],
    ids=["ours", "mpmath"],
)
def test_three_attempts(measure, route, run, rounds):
    measure(THREE, run, lambda value: oracle.close(value, ours(25), 1e-14), route=route, rounds=rounds)
