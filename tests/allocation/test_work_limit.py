"""A search that runs out of work says so, and its bound still holds."""

from fractions import Fraction

import oracle

import symbolic_arq as arq
from symbolic_arq.allocation import cumulative


def test_lost_acks_past_the_work_limit_leave_a_true_gap(monkeypatch):
    monkeypatch.setattr(cumulative, "_WORK", 0)
    loss, acks, scheme = Fraction(1, 10), Fraction(7, 10), "fully-cumulative"
    best = arq.optimize([arq.Hop(loss, ack_loss=acks)] * 4, budget=16, scheme=scheme)
    least, _ = oracle.optimum([oracle.Hop(loss, acks)] * 4, 16, scheme)
    assert (best.stopped, best.proven_optimal) == ("work limit", False)
    assert oracle.as_fraction(best.lower_bound) <= least <= oracle.as_fraction(best.pdp) * (1 + 1e-12)
