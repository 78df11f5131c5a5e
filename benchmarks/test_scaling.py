"""Ten times the hops should cost about ten times as much."""

import tracemalloc
from functools import partial

import mpmath
import oracle
import pytest
from targets import OURS, Growth, Work
from workloads import clear_our_caches, decimal_links, peak_memory, rician_links

import symbolic_arq as arq

pytestmark = [
    pytest.mark.parametrize("hops", [10_000, 1_000]),
    pytest.mark.parametrize("kind", ["three-decimal", "Rician"]),
]
ROUTES = {10_000: OURS, 1_000: "N = 1,000"}


def work(kind, cost):
    return Work(f"50-digit PDP, N = 10,000, {kind} links: {cost}", Growth(12))


def links_of(kind, hops):
    return (rician_links if kind == "Rician" else decimal_links)(hops)


def evaluation(kind, hops):
    return partial(arq.pdp, links_of(kind, hops), 5, digits=50)


def in_mpmath(links):
    """The same PDP from the exported Python, which shares no recurrence code with `pdp`."""
    exported = {}
    exec(arq.export_code("python"), exported)
    with mpmath.workdps(60):
        return exported["pdp"]([arq.outage(link, digits=60) for link in links], [5] * len(links))


def test_time(measure, kind, hops):
    true = in_mpmath(links_of(kind, hops))
    agrees = partial(oracle.close, expected=true, tolerance=1e-49)
    measure(work(kind, "time"), evaluation(kind, hops), agrees, route=ROUTES[hops], rounds=5)


def test_memory(record, kind, hops):
    run = evaluation(kind, hops)
    record(work(kind, "process memory"), ROUTES[hops], peak_memory(run), "B")
    # The interpreter's own size hides growth, so count the call's allocations too.
    clear_our_caches()
    tracemalloc.start()
    try:
        run()
        record(work(kind, "Python heap"), ROUTES[hops], tracemalloc.get_traced_memory()[1], "B")
    finally:
        tracemalloc.stop()
