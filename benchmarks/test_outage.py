"""What links cost. The first is the outage 1 − Q_1(a, b) at c = 0.9 and 20 dB, so a² = 18 and b² = 1/5."""

from functools import partial

import mpmath
import oracle
import pytest
import sympy
from targets import OURS, Faster, Within, Work

import symbolic_arq as arq
from symbolic_arq.numerics.balls import precision

OUTAGE = Work("Rician outage, c = 0.9, 20 dB, 30 digits", Faster(10))


def ours(digits=30):
    return arq.outage(arq.Rician(los=0.9, snr_db=20), digits=digits)


def density(library, a, x):
    return x * library.exp(-(x * x + a * a) / 2) * library.besseli(0, a * x)


def by_quadrature(method):
    with mpmath.workdps(30):
        a, b = mpmath.sqrt(18), mpmath.sqrt(mpmath.mpf(1) / 5)
        return mpmath.quad(partial(density, mpmath, a), [0, b], method=method)


def by_sympy():
    """Over [0, b]: 1 − marcumq(1, a, b).rewrite(Integral) runs to infinity, and is slower still."""
    x, a, b = sympy.Symbol("x"), sympy.sqrt(18), 1 / sympy.sqrt(5)
    sympy.core.cache.clear_cache()
    return str(sympy.Integral(density(sympy, a, x), (x, 0, b)).evalf(30))


ROUTES = {
    OURS: (ours, 2000),
    "`mpmath.quad`, Gauss–Legendre": (partial(by_quadrature, "gauss-legendre"), 200),
    "`mpmath.quad`, tanh-sinh": (partial(by_quadrature, "tanh-sinh"), 50),
    "sympy's integral": (by_sympy, 2),
}


@pytest.mark.parametrize("route", ROUTES, ids=["ours", "gauss-legendre", "tanh-sinh", "sympy"])
def test_outage(measure, route):
    run, rounds = ROUTES[route]
    measure(OUTAGE, run, lambda value: oracle.close(value, ours(40), 1e-29), route=route, rounds=rounds)


SHORT_PACKETS = Work("Short packets: five Rician hops at 21 SNRs, blocklength 200", Within(5))
CHASE = Work("Chase combining: the laws of 50 Rician hops, to 300 attempts each", Within(3))


def test_a_sweep_of_short_packets(measure):
    links = [arq.Rician(los=c, snr_db=0, blocklength=200) for c in (0.1, 0.5, 0.9, 0.3, 0.7)]

    def run():
        return [row.pdp for row in arq.sweep(links, snr_db="0:40:2", q=[4, 2, 1, 3, 2]).rows]

    measure(SHORT_PACKETS, run, lambda pdps: len(pdps) == 21 and pdps == sorted(pdps, reverse=True), rounds=1)


def test_the_laws_of_chase_combining(measure):
    links = [arq.Rician(los=hop / 55, snr_db=5, combining="chase") for hop in range(50)]

    def run():
        with precision(64):
            return [link.ball_table(300, 64).succeed[300] for link in links]

    measure(CHASE, run, lambda steps: all(step.rel_accuracy_bits() >= 63 for step in steps), rounds=1)
