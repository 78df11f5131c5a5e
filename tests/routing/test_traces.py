import math
import pickle
import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
import oracle
import pytest
from support import module

import symbolic_arq as arq
from symbolic_arq.model.evidence import shortfall
from symbolic_arq.model.laws import runs
from symbolic_arq.model.links import Probability
from symbolic_arq.numerics.balls import ball, precision

LAWS = ["cautious", "measured", "independent"]


def random_log(seed):
    rng = random.Random(seed)
    share, sent = rng.choice([0.1, 0.5, 0.9]), rng.randint(2, 30)
    return [rng.random() < share for _ in range(sent)], rng.choice([1, rng.randint(1, sent - 1)])


def counted_law(log, spacing, n):
    lost = [not any(log[(start + k * spacing) % len(log)] for k in range(n)) for start in range(len(log))]
    return Fraction(sum(lost), len(log))


def test_the_measured_law_counts_the_offsets_of_a_ring(monkeypatch):
    monkeypatch.setattr(runs, "_CHUNK", 4)
    for log, spacing in map(random_log, range(80)):
        trace = arq.Trace(log, spacing=spacing, law="measured")
        for n in (1, 2, 3, 7, 31):
            assert arq.exact_pdp(trace, n) == counted_law(log, spacing, n)
        assert trace.exact_floor() == counted_law(log, spacing, 31)


def test_the_cautious_law_falls_but_stays_above_the_measured_one():
    for log, spacing in map(random_log, range(80)):
        law = [arq.exact_pdp(arq.Trace(log, spacing=spacing), n) for n in range(1, 12)]
        assert all(value >= counted_law(log, spacing, n) for n, value in enumerate(law, 1))
        assert not any(log) or all(1 > before > after > 0 for before, after in pairwise(law))


def test_the_cautious_law_is_the_documented_one():
    # Runs of 1, 1 and 7. The unseen run has a mean length of 7 + 3, and √(1 + 1 + 49 + 100) rounds up to 13.
    trace = arq.Trace("1010100000001" + "1" * 87)
    expected = {1: 9 + 10 + 2 * 13, 2: 6 + 9 + 2 * 11, 8: 3 + 2 * 3, 10: 9 * Fraction(2, 3) ** 2}
    assert {n: arq.exact_pdp(trace, n) * (100 + 10 + 2 * 13) for n in expected} == expected


def test_the_caution_fades_as_a_trace_grows():
    trace = arq.Trace(np.random.default_rng(0).random(2_000_000) > 0.2)
    assert all(oracle.close(arq.pdp(trace, n), Fraction(1, 5**n), 0.08) for n in (1, 2, 3, 4))


@pytest.mark.parametrize("law", LAWS)
def test_fractions_balls_and_logarithms_agree(law):
    for log, spacing in map(random_log, range(25)):
        trace = arq.Trace(log, spacing=spacing, law=law)
        fail = [1, *(arq.exact_pdp(trace, n) for n in range(1, 15))]
        exact = fail, [0, *(before - after for before, after in pairwise(fail))]
        with precision(128):
            assert all(trace.failure(n, 128).overlaps(ball(value)) for n, value in enumerate(fail))
            table = trace.ball_table(14, 128)
            for values, balls, logs in zip(
                exact, (table.fail, table.succeed), trace.log_table(14), strict=True
            ):
                for value, enclosure, logarithm in zip(values, balls, logs, strict=True):
                    assert enclosure.overlaps(ball(value)) and enclosure.is_zero() == (value == 0)
                    assert oracle.close(math.exp(logarithm), value, 1e-12)


def test_independent_attempts_use_the_loss_rate_or_its_bound():
    assert arq.exact_pdp(arq.Trace("1100011111", law="independent"), 2) == Fraction(9, 100)
    clean = arq.evaluate(arq.Trace("1" * 200, law="independent"), 1)
    assert oracle.close(clean.pdp, 1 - 0.05 ** (1 / 200), 1e-5) and "upper bound" in clean.note


def test_a_simulation_walks_the_packets_themselves():
    trace = arq.Trace("1100011101000011", spacing=3, law="measured")
    run = arq.simulate([trace, trace], [2, 1], packets=40_000)
    assert abs(run.dropped / 40_000 - arq.exact_pdp([trace, trace], [2, 1])) < 0.01


def test_every_spelling_of_a_log_is_the_same_link():
    trace, flags = arq.Trace("0110"), [False, True, True, False]
    for spelling in ("01 10\n", b"0110", flags, iter(flags), np.array(flags), [0, 1, 1.0, 0]):
        assert arq.Trace(spelling) == trace
    assert trace.received.tolist() == flags
    assert {pickle.loads(pickle.dumps(trace)), trace.replace(law="measured").replace(law="cautious")} == {
        trace
    }
    assert len({trace, arq.Trace("01100"), trace.replace(spacing=2), trace.replace(law="measured")}) == 4


def test_booleans_are_never_outages():
    flags = np.array([True, False, True, True])
    expected = arq.pdp(arq.Trace(flags), [2, 2])
    assert arq.pdp(flags, [2, 2]) == arq.pdp([flags, list(flags)], 2) == expected
    assert arq.pdp(module("pandas").Series(flags), [2, 2]) == expected


def test_a_split_keeps_the_order_and_the_options():
    first, last = arq.Trace("1110010100", spacing=2, law="measured").split(0.3)
    assert (first, last) == tuple(arq.Trace(part, spacing=2, law="measured") for part in ("1110010", "100"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: arq.Trace(""), "empty"),
        (lambda: arq.Trace("01x1"), "cannot hold 'x'"),
        (lambda: arq.Trace([1, 0.5]), "Packet 2 of the trace is 0.5"),
        (lambda: arq.Trace([1, math.nan]), "Packet 2"),
        (lambda: arq.Trace([True, None]), "Packet 2"),
        (lambda: arq.Trace([[1], [1, 0]]), "one row"),
        (lambda: arq.Trace(np.ones((2, 2), bool)), "shape"),
        (lambda: arq.Trace({0, 1}), "sending order"),
        (lambda: arq.Trace(101), "sending order"),
        (lambda: arq.Trace("101", spacing=0), "spacing"),
        (lambda: arq.Trace("101", spacing=3), "more packets"),
        (lambda: arq.Trace("101", law="measure"), "Did you mean 'measured'"),
        (lambda: arq.Trace("101").split(0.1), "one part empty"),
    ],
)
def test_refusals_name_the_cause(make, message):
    with pytest.raises(arq.InputError, match=message):
        make()


def test_the_packets_needed_are_the_fewest_that_could_show_the_target():
    target, pdp = Fraction(1, 1000), arq.pdp(0.1, 4)
    needed = next(packets for packets in range(2990, 3000) if (1 - target) ** packets <= Fraction(5, 100))
    assert shortfall([arq.Trace("1" * needed)], pdp, target) == (None, None)
    short = shortfall(
        [arq.Trace("1" * needed), Probability(Fraction(1, 10)), arq.Trace("1" * (needed - 1))], pdp, target
    )
    assert short.packets_needed == needed and f"at least {needed:,} packets" in short.note
    assert shortfall([arq.Trace("1" * needed)], pdp).packets_needed == 29_956
    assert "no trace could" in shortfall([arq.Trace("1")], arq.pdp(0.1, 31)).note
    assert shortfall([Probability(Fraction(1, 10))], pdp) == (None, None)
