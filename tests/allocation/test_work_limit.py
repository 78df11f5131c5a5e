"""A search that runs out of work says so, and its bound still holds."""

from fractions import Fraction

import oracle

import symbolic_arq as arq
from symbolic_arq.allocation import cumulative


def test_lost_acks_past_the_work_limit_leave_a_true_gap(monkeypatch):
    loss, acks, scheme = Fraction(1, 10), Fraction(7, 10), "fully-cumulative"
    hops = [arq.Hop(loss, ack_loss=acks)] * 4
    least = oracle.pdp([oracle.Hop(loss, acks)] * 4, arq.optimize(hops, 16, scheme=scheme).q, scheme)
    monkeypatch.setattr(cumulative, "_WORK", 0)
    stopped = arq.optimize(hops, 16, scheme=scheme)
    assert (stopped.stopped, stopped.proven_optimal) == ("work limit", False)
    assert oracle.as_fraction(stopped.lower_bound) <= least <= oracle.as_fraction(stopped.pdp) * (1 + 1e-12)
