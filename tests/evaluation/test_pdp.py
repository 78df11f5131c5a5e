import copy
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import ROUND_HALF_UP, Context, Decimal
from fractions import Fraction

import flint
import mpmath
import numpy as np
import oracle
import pytest
import sympy
from hypothesis import example, given
from hypothesis import strategies as st
from support import WORKED, chains, rician, schemes

import symbolic_arq as arq
from symbolic_arq.evaluation.pdp import meets, pdp_ball
from symbolic_arq.inputs import to_chain
from symbolic_arq.numerics.balls import ball, precision


@pytest.mark.parametrize(
    ("scheme", "total", "drops"),
    [
        ("non-cooperative", "54197/1250000", ["1/1000", "999/25000", "2997/1250000"]),
        ("semi-cumulative", "41131/10000000", ["1/1000", "63/25000", "5931/10000000"]),
        ("fully-cumulative", "142123/40000000", ["1/1000", "63/25000", "1323/40000000"]),
    ],
)
def test_worked_three_hop_chain(scheme, total, drops):
    result = arq.evaluate(WORKED, [3, 2, 2], scheme=scheme)
    assert result.exact == Fraction(total)
    assert [Fraction(str(drop)) for drop in result.per_hop] == list(map(Fraction, drops))


@pytest.mark.parametrize(
    ("snr_db", "expected"),
    [(10, "9.14207266554113930772093288814e-4"), (60, "9.10364019927992227932340390898e-16")],
)
def test_worked_rician_chain(snr_db, expected):
    assert str(arq.pdp(rician(snr_db), [4, 2, 1, 3, 2], digits=30)) == expected


@given(chains(max_q=9), schemes)
def test_exact_pdp_equals_the_oracle(chain, scheme):
    assert arq.exact_pdp(*chain, scheme=scheme) == oracle.pdp(*chain, scheme)


@given(chains(), schemes, st.integers(1, 12))
@example(([Fraction(1, 2), Fraction(1, 20)], [3, 2]), "non-cooperative", 2)
@example(([Fraction(9995, 10000)], [1]), "semi-cumulative", 3)
def test_every_digit_is_correctly_rounded_and_enclosed(chain, scheme, digits):
    result = arq.evaluate(*chain, scheme=scheme, digits=digits)
    drops = [Fraction(drop) for drop in oracle.walk(*chain, scheme)[0]]
    context = Context(prec=digits, rounding=ROUND_HALF_UP)
    printed = [result.pdp, arq.pdp(*chain, scheme=scheme, digits=digits), *result.per_hop]
    for value, exact in zip(printed, [sum(drops), sum(drops), *drops], strict=True):
        assert Decimal(str(value)) == context.divide(exact.numerator, exact.denominator)
    assert Fraction(str(result.lower)) <= sum(drops) <= Fraction(str(result.upper))
    assert oracle.as_fraction(result.lower) <= sum(drops) <= oracle.as_fraction(result.upper)


def test_precision_rises_to_decide_a_near_tie():
    result = arq.evaluate([arq.Rician(los=0.999, snr_db=20), "1/8"], [1, 1], digits=2)
    assert (str(result.pdp), str(result.per_hop[1])) == ("0.13", "0.12")


@pytest.mark.parametrize(("side", "shown"), [(-1, "0.12"), (1, "0.13")])
def test_an_outage_nearer_to_a_tie_than_the_working_precision(side, shown):
    outage = Fraction(1, 8) + Fraction(side, 10**90)
    assert str(arq.pdp(outage, [1], digits=2)) == str(arq.evaluate(outage, [1], digits=2).per_hop[0]) == shown


@pytest.mark.parametrize("links", [WORKED, rician(10)[:3]])
def test_a_target_is_met_only_if_every_digit_says_so(links):
    chain, near = (
        to_chain(links, [3, 2, 2], "semi-cumulative"),
        Fraction(str(arq.pdp(links, [3, 2, 2], digits=120))),
    )
    assert [meets(chain, near + Fraction(side, 10**100)) for side in (-1, 1)] == [False, True]


def test_balls_of_few_bits_hold_the_exact_values():
    chain = to_chain([Fraction(1, 3), arq.Gilbert(0.1, 3), arq.Hop(0.2, 0.1)], [2, 2, 2], "semi-cumulative")
    with precision(10):
        balls = [*chain.links[0].outage_balls(10), pdp_ball(chain, 10)]
    with precision(100):
        values = Fraction(1, 3), Fraction(2, 3), arq.exact_pdp(chain.links, chain.q)
        assert all(rough.contains(ball(value)) for rough, value in zip(balls, values, strict=True))


def test_enclosure_of_channels_holds_the_value_at_higher_precision():
    result = arq.evaluate(rician(10), [4, 2, 1, 3, 2], digits=10)
    assert Fraction(str(result.lower)) < Fraction(str(arq.pdp(rician(10), result.q, digits=60)))
    assert Fraction(str(result.upper)) > Fraction(str(arq.pdp(rician(10), result.q, digits=60)))
    assert oracle.close(result.lower, result.upper, 1e-13)


def test_ten_thousand_digits_match_mpmath():
    context = mpmath.mp.clone()
    context.dps = 10_050
    expected = oracle.pdp([-context.expm1(-context.mpf(1) / 10)] * 2, [2, 1])
    value = arq.pdp(arq.Rayleigh(snr_db=10), [2, 1], digits=10_000)
    assert str(value) == context.nstr(expected, 10_000, strip_zeros=False)


def test_drops_after_a_nearly_dead_link_keep_their_digits():
    result = arq.evaluate([arq.Rayleigh(snr_db=-30), "1/2"], [1, 1])
    assert oracle.close(result.per_hop[1], mpmath.exp(-1000) / 2, 1e-14)
    assert result.upper == 1


@pytest.mark.parametrize(
    ("links", "q", "why"),
    [
        ([0.1, 0.1], [1, 0], "hop 2 owns no attempts"),
        (rician(10), 0, "hop 1"),
        ([0.1, 1], [2, 2], "hop 2 fails"),
    ],
)
def test_an_allocation_that_never_delivers_says_why(links, q, why):
    result = arq.evaluate(links, q)
    assert result.pdp == result.exact == result.lower == 1
    assert why in result.note


@pytest.mark.parametrize(
    "links",
    [
        (0.5, 0.25),
        "[0.5 25%]",
        np.array([0.5, 0.25], dtype=np.float32),
        [sympy.Rational(1, 2), sympy.Float("0.25")],
        sympy.Matrix([sympy.Rational(1, 2), sympy.Rational(1, 4)]),
        [mpmath.mpf(0.5), Decimal("0.25")],
        iter([np.float64(0.5), "1/4"]),
    ],
)
def test_every_kind_of_number_is_accepted(links):
    assert arq.exact_pdp(links, np.array([2, 1])) == oracle.pdp([Fraction(1, 2), Fraction(1, 4)], [2, 1])


def test_a_float_means_the_decimal_that_it_prints_as():
    assert arq.exact_pdp([0.1, np.float32(0.1)], 1) == Fraction(19, 100)


def test_long_fractions_print_and_pickle():
    value = arq.exact_pdp("0.123", [5] * 1000)
    assert len(str(value)) > 2 * 4300 < len(repr(value))
    assert f"{value}" == str(value)
    assert pickle.loads(pickle.dumps(value)) == value
    assert oracle.close(arq.pdp("0.123", [5] * 1000, digits=40), value, 1e-40)


def test_a_fraction_past_the_limit_is_left_out_with_a_note():
    result = arq.evaluate("1e-1000", [10_000, 10_000])
    assert (str(result.pdp), result.exact) == ("1.00000000000000e-10000000", None)
    assert "too long" in result.note
    with pytest.raises(arq.LimitError, match="Use pdp"):
        arq.exact_pdp("1e-1000", [10_000, 10_000])


def test_results_are_mpf_that_format_and_copy():
    value = arq.pdp(rician(60), [4, 2, 1, 3, 2], digits=30)
    assert isinstance(value, mpmath.mpf)
    assert f"{value:.3e}" == "9.104e-16"
    assert str(copy.deepcopy(value)) == str(pickle.loads(pickle.dumps(value))) == str(value)
    assert float(2 * value) == pytest.approx(1.820728039855984e-15, rel=1e-15, abs=0)


def test_global_precision_is_neither_read_nor_changed(monkeypatch):
    monkeypatch.setattr(mpmath.mp, "prec", 5)
    monkeypatch.setattr(flint.ctx, "prec", 7)
    assert str(arq.pdp(rician(10), [4, 2, 1, 3, 2], digits=29)) == "9.1420726655411393077209328881e-4"
    assert str(arq.optimize(rician(10), 12).pdp) == "2.90262268185918e-4"
    assert (mpmath.mp.prec, flint.ctx.prec) == (5, 7)


def test_threads_at_different_precisions():
    def run(digits):
        return arq.pdp(rician(Fraction(1001, 100)), [4, 2, 1, 3, 2], digits=digits)

    before, requests = flint.ctx.prec, [5, 400, 30, 900, 77, 12, 200] * 4
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(run, requests))
    reference = Decimal(str(run(1000)))
    assert [Decimal(str(r)) for r in results] == [Context(prec=d).plus(reference) for d in requests]
    assert flint.ctx.prec == before


@pytest.mark.parametrize(
    ("links", "q", "cause"),
    [
        ([1.5], [1], r"hop 1 must lie in \[0, 1\]"),
        ([0.1, float("nan")], [1, 1], "hop 2 must be a finite number"),
        ([mpmath.inf], [1], "finite"),
        ([0.1], [-1], "q_1 must be a whole number"),
        ([0.1], [1.5], "q_1 must be a whole number"),
        ([0.1], [True], "must be a number"),
        ([0.1, 0.2], [1, 2, 3], "2 hops but 3 values"),
        (["1e-999999999"], [1], "exponent"),
        ([mpmath.mpf("1e-999999999")], [1], "exponent"),
        (["__import__('os')"], [1], "finite number"),
        ([sympy.sqrt(2) / 2], [1], "evalf"),
        ([], [], "empty"),
        ({0.1, 0.2}, [1, 1], "in order"),
        ([None], [1], "must be a number"),
    ],
)
def test_bad_input_names_its_cause(links, q, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.pdp(links, q)
