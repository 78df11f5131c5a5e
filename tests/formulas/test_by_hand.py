"""A formula with q as symbols, beside the expression that a user writes by hand."""

import pickle
from fractions import Fraction

import numpy as np
import oracle
import pytest
import sympy as sp
from forms import NONE, values

import symbolic_arq as arq

a, b, m, n, x = sp.symbols("P_1 P_2 q_1 q_2 x")
BY_HAND = a**m + (1 - a**m) * b**n


def test_powers_are_equal_to_sympys_own():
    expr = arq.derive(2, scheme=NONE).expr
    assert expr == BY_HAND == expr.doit() and expr - BY_HAND == 0 and {BY_HAND: 1}[expr] == 1
    assert expr.subs(a**m, x) == expr.xreplace({a**m: x}) == x + (1 - x) * b**n
    assert arq.derive(1).expr == a**m and sp.srepr(expr) == sp.srepr(BY_HAND)
    assert arq.derive(2).named == a**m + (1 - a) * b**n * sp.Symbol("F_2")
    assert arq.derive(3).definitions[sp.Symbol("beta_I_1_2")].has(b**n)
    assert sp.simplify(expr.diff(a) - BY_HAND.diff(a)) == 0 and expr.diff(m) == BY_HAND.diff(m)
    assert type(expr.subs({m: 2, n: 3})) is sp.Add


@pytest.mark.parametrize("orders", [(a,), (a, a), (a, b), (b, 3)])
def test_slopes_hold_at_zero_where_those_by_hand_do_not(orders):
    assert BY_HAND.diff(*orders).xreplace(values([0, 0], [1, 1])).has(sp.nan)
    slope = pickle.loads(pickle.dumps(arq.derive(2, scheme=NONE).expr)).diff(*orders).diff(a)
    function = sp.lambdify([a, b, m, n], slope)
    for q in ([0, 1], [1, 1], [2, 1], [1, 3], [3, 0]):
        expected = BY_HAND.subs(values([], q)).diff(*orders, a).subs({a: 0, b: 0})
        assert slope.xreplace(values([0, 0], q)) == expected
        assert function(np.zeros(1), 0.0, *q) == int(expected)


def test_slopes_hold_at_zero_in_a_long_chain():
    formula, q = arq.derive(26, form="recurrence", scheme=NONE), [1] * 26
    assert formula.expr.diff(a).xreplace(values([0] * 26, q)) == 1


def test_exact_outages_take_an_array_of_attempts():
    expr = arq.derive(2).expr.subs({a: sp.Rational(1, 10), b: sp.Rational(1, 5), n: 2})
    for q, value in enumerate(sp.lambdify(m, expr)(np.arange(30))):
        assert oracle.close(value, arq.exact_pdp([0.1, 0.2], [q, 2]), 1e-13)


def test_the_users_own_powers_may_have_any_exponent():
    k, point = sp.symbols("k"), {b: sp.S.Half, m: 2, n: 1, x: 2}
    ours, theirs = (e.subs(a, x**k).diff(x) for e in (arq.derive(2, scheme=NONE).expr, BY_HAND))
    for exponent in (-2, sp.Rational(-3, 2)):
        assert ours.subs(k, exponent).subs(point) == theirs.subs(k, exponent).subs(point)


@pytest.mark.parametrize("outages", [("1/2", "1/3", 0), (0, 0, 0), (1, 1, 1), ("1/2", "1/2", "1/2")])
def test_doit_gives_a_closed_form_in_q_where_that_is_safe(outages):
    outages = list(map(Fraction, outages))
    closed = arq.derive(3).expr.subs(values(outages)).doit()
    assert "Sum" not in str(closed) or outages[:2] == [0, 0]
    for q in ([0, 1, 2], [1, 0, 1], [2, 1, 0], [4, 3, 2]):
        assert closed.subs(values([], q)) == oracle.pdp(outages, q, oracle.SCHEMES[0])


def test_doit_keeps_the_sum_near_equal_links():
    kept = arq.derive(2).expr.subs({a: 0.95, b: 0.9500000001}).doit()
    assert oracle.close(float(kept.subs({m: 120, n: 2})), "0.0142202568155953", 1e-13)
    equal = arq.derive(2).expr.subs(b, a).doit()
    assert sp.simplify(equal - a**m - (1 - a) * m * a ** (m + n - 1)) == 0


def test_the_closed_form_prints_its_quotients():
    expr = arq.derive(2, part="F", form="closed").expr
    assert sp.sympify(str(expr)).args[0].expr == (a**m - b**m) / (a - b)
    assert "(pow(P_1, q_1) - pow(P_2, q_1))/(P_1 - P_2)" in sp.ccode(expr)


def test_srepr_of_a_formula_in_laws_reads_back():
    formula = arq.derive(2, any_law=True)
    read_back = sp.sympify(sp.srepr(formula.expr)).subs({m: 2, n: 1}).doit()
    assert sp.expand(read_back - arq.derive(2, [2, 1], any_law=True).expr) == 0
