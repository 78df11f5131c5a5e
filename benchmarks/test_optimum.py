"""The proven optimum of Problem 1, on Rician links at 10 dB."""

from functools import partial

import pytest
from targets import OURS, Faster, Within, Work
from workloads import equal_links, peak_memory, rician_links

import symbolic_arq as arq

LINKS = {"unequal": rician_links, "equal": equal_links}
SMALL = Work("Optimum, N = 8, q_sum = 24", Faster(100))


def title(kind, hops, budget):
    return f"Optimum, N = {hops}, q_sum = {budget:,}, {kind} links"


@pytest.mark.parametrize("kind", LINKS)
@pytest.mark.parametrize(("hops", "budget", "seconds"), [(50, 200, 1), (100, 500, 5), (200, 1000, 20)])
def test_long_chain(measure, kind, hops, budget, seconds):
    links = LINKS[kind](hops)

    def proven(best):
        even = arq.pdp(links, budget // hops)
        return best.proven_optimal and sum(best.q) == budget and best.pdp == arq.pdp(links, best.q) <= even

    work = Work(title(kind, hops, budget), Within(seconds))
    measure(work, lambda: arq.optimize(links, budget), proven, rounds=3)


@pytest.mark.parametrize("kind", LINKS)
def test_long_chain_memory(record, kind):
    peak = peak_memory(partial(arq.optimize, LINKS[kind](200), 1000))
    record(Work(f"{title(kind, 200, 1000)}: process memory", Within(10**9, "B")), OURS, peak, "B")


@pytest.mark.parametrize(
    ("method", "route", "rounds"), [("optimal", OURS, 20), ("exhaustive", "`exhaustive`", 2)]
)
def test_against_exhaustive_search(measure, method, route, rounds):
    links = rician_links(8)
    best = arq.optimize(links, 24)
    run = partial(arq.optimize, links, 24, method=method)
    measure(SMALL, run, lambda found: found.proven_optimal and found.q == best.q, route=route, rounds=rounds)
