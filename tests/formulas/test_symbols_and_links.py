"""Formulas in the user's own q, and with P_j as a function of the SNR."""

import math
from fractions import Fraction

import mpmath
import numpy as np
import oracle
import pytest
import sympy as sp
from forms import FULLY, SYMBOLIC, run_text, values
from support import WORKED, cli, rician

import symbolic_arq as arq

k, snr = sp.Symbol("k", integer=True, positive=True), sp.Symbol("snr", positive=True)


@pytest.mark.parametrize(("scheme", "form"), SYMBOLIC)
@pytest.mark.parametrize("q", [[k] * 3, [k + 1, 2 * k, 1], [sp.Max(k - 2, 0) + 3, 0, k**2]])
def test_q_as_sympy_expressions(scheme, form, q):
    formula = arq.derive(3, q, form=form, scheme=scheme)
    expected = oracle.pdp(WORKED, [int(sp.S(x).subs(k, 2)) for x in q], scheme)
    assert formula.q == tuple(q) and formula.symbols[3:] == (k,)
    assert formula.expr.subs(values(WORKED)).subs(k, 2) == expected
    if q[1]:
        assert run_text(formula.text(), WORKED, [None] * 3, k=2) == expected


@pytest.mark.parametrize("name", ["i", "j", "k", "n", "r_1", "q_2", "N", "S", "kappa"])
@pytest.mark.parametrize("options", [{}, {"any_law": True}, {"scheme": FULLY}])
def test_no_index_takes_the_users_letter(name, options):
    formula = arq.derive(3, f"{name}+1,{name},{name}", **options)
    text = formula.text(all_definitions=True)
    assert f"for {name}=" not in text and (name != "j" or "_j" not in formula.text())
    assert run_text(
        text.replace("q_2", "z") if name == "q_2" else text, WORKED, [None] * 3, **{name: 2, "z": 2}
    ) == oracle.pdp(WORKED, [3, 2, 2], formula.scheme)
    assert sp.Symbol(name) in sp.sympify(formula.sympy_text()).free_symbols


@pytest.mark.parametrize(
    ("text", "q"),
    [
        ("k", "k, k, k"),
        ("[k k 2]", "k, k, 2"),
        ("(k+1, 2k, 2(k - 1))", "k + 1, 2*k, 2*(k - 1)"),
        ("max(k,2); k^2; B-2*k", "Max(k, 2), k**2, B - 2*k"),
        ("ceil(B/3),floor(B/3),B-k-(1-k)", "ceiling(B/3), floor(B/3), B - 1"),
        ("1e1,2,3", "10, 2, 3"),
    ],
)
def test_q_as_text(text, q):
    assert arq.derive(3, text).q == tuple(sp.sympify(q))


@pytest.mark.parametrize(
    ("q", "cause"),
    [
        ("k,k", "3 hops but 2"),
        ("k+", "at the end"),
        ("__import__('os')", "cannot read"),
        ("k.real", "cannot read"),
        ("f(k)", "cannot read"),
        ("k/0", "cannot read"),
        ("(" * 50 + "k" + ")" * 50, "cannot read"),
        ("k+" * 400 + "k", "limit"),
        ("k,-1,1", "0 or more"),
        ("k,1/2,1", "whole number"),
        ("P_1", "another name"),
        ("F_2", "would look the same"),
        (sp.Symbol(r"\input"), "cannot be printed"),
        (sp.Function("g")(k), "cannot show"),
    ],
)
def test_bad_q_is_refused(q, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.derive(3, q).latex()


WEIBULL = 1 - sp.exp(-((sp.gamma(sp.Rational(5, 3)) / snr) ** sp.Rational(3, 2)))
CHAINS = {
    "rician": rician(10, (0, 0.5, 0.99)),
    "offsets and rates": [arq.Rician(los=0.3, snr_db=10 + 3 * j, rate=j + 0.5) for j in range(3)],
    "rayleigh": [arq.Rayleigh(snr_db=10)] * 3,
    "antennas": [arq.Rayleigh(snr_db=10, antennas=2), arq.Nakagami(2.5, snr_db=10, antennas=3), 0.25],
    "chase": [arq.Rician(los=c, snr_db=10, combining="chase", antennas=2) for c in (0.1, 0.5, 0.9)],
    "memory": [
        arq.Nakagami(2, snr_db=10, combining="chase", fading="slow"),
        arq.Gilbert(0.2, 4),
        arq.Rician(los=0.5, snr_db=12, fading="slow"),
    ],
    "custom": [
        arq.CustomChannel(WEIBULL, snr_db=10, fading="slow", combining="chase"),
        0,
        arq.Rayleigh(snr_db=7),
    ],
}


def moved(links, by):
    return [link.at_snr(link.snr_db + by) if isinstance(link, arq.Channel) else link for link in links]


@pytest.mark.parametrize("chain", CHAINS)
def test_a_formula_with_links_evaluates_to_the_proven_digits(chain):
    links, q = CHAINS[chain], [3, 0, 2]
    formula = arq.derive(3, q, links=links)
    (alpha,) = formula.symbols
    for by in (0, 50):
        value = formula.expr.subs(alpha, 10 ** (1 + by // 10)).evalf(30)
        assert oracle.close(sp.Rational(value), arq.pdp(moved(links, by), q, digits=30), 1e-27)
    for value in sp.lambdify(alpha, formula.expr, cse=True)(np.array([10, 10.0])):
        assert oracle.close(value, arq.pdp(links, q), 1e-12)
    assert oracle.close(sp.lambdify(alpha, formula.expr, "mpmath")(mpmath.mpf(10)), arq.pdp(links, q), 1e-12)
    general = arq.derive(3, links=links, scheme=FULLY).expr.subs(values([], q)).subs(alpha, 10)
    assert oracle.close(float(general), arq.pdp(links, q, scheme=FULLY), 1e-13)


def marcumq(order, a, b):
    terms = (mpmath.gammainc(order + n, float(b) ** 2 / 2, regularized=True) for n in range(110))
    return sum(
        t * mpmath.exp(-(a**2) / 2) * (a**2 / 2) ** n / mpmath.factorial(n) for n, t in enumerate(terms)
    )


@pytest.mark.parametrize("chain", [name for name in CHAINS if name not in ("rician", "custom")])
def test_the_printed_channel_is_the_channel(chain):
    functions = {
        "marcumq": marcumq,
        "sqrt": lambda x: float(x) ** 0.5,
        "gamma": lambda x: math.gamma(x),
    }
    functions["lowergamma"] = lambda order, y: float(mpmath.gammainc(float(order), 0, float(y)))
    text = arq.derive(3, links=CHAINS[chain]).text()
    value = run_text(text, [None] * 3, [2, 1, 2], alpha=10, **functions)
    assert oracle.close(float(value), arq.pdp(CHAINS[chain], [2, 1, 2]), 1e-9)


def test_slopes_limits_and_series_in_the_snr():
    link, q = arq.Rician(los=0.5, snr_db=10), [2, 1]
    formula, law = arq.derive(2, q, links=link), arq.asymptote(link, q)
    (alpha,), step = formula.symbols, sp.Rational(1, 10**15)
    change = (formula.expr.subs(alpha, 10 + step) - formula.expr.subs(alpha, 10)).evalf(20) / step
    assert oracle.close(float(formula.expr.diff(alpha).subs(alpha, 10)), float(change), 1e-12)
    assert oracle.close(float(sp.limit(formula.expr * alpha**2, alpha, sp.oo)), law.coefficient, 1e-13)
    outage = arq.derive(1, 1, links=link).expr
    assert oracle.close(
        float(outage.series(alpha, sp.oo, 5).removeO().subs(alpha, 1000)),
        float(outage.subs(alpha, 1000)),
        1e-11,
    )
    asymptote = arq.derive(2, q, links=link, form="asymptotic").expr.subs(alpha, 10**6)
    assert oracle.close(float(asymptote), law.at(60), 1e-13)


@pytest.mark.parametrize("links", ["--los 0.5", "--los 0", "--nakagami-m 2.5", "--outage 0.1 --mean-burst 2"])
def test_the_command_takes_links(links):
    expr = sp.sympify(cli(f"derive 1 --q 2 {links} --format sympy").out)
    expected = cli(f"pdp --q 2 {links} --json {'--snr-db 30' * ('outage' not in links)}").json()["pdp"]
    with mpmath.workdps(30):
        value = sp.lambdify("alpha", expr, "mpmath")(mpmath.mpf(1000))
    assert oracle.close(float(value), Fraction(expected), 1e-12)


@pytest.mark.parametrize(
    ("links", "options", "cause"),
    [
        (arq.Rician(los=1, snr_db=0), {}, "does not fade"),
        ([0.1, arq.FailureLaw([0.5, 0.1])], {}, "hop 2 has no formula"),
        (arq.ErrorCurve([0, 10], [0.5, 0.01], snr_db=5), {}, "not given as a sympy expression"),
        ([arq.Nakagami(m, snr_db=0) for m in (1, 2)], {"form": "asymptotic"}, "only for given q"),
        (arq.Rician(los=1, snr_db=0), {"form": "asymptotic", "q": 2}, "faster than any power"),
        (0.1, {"form": "asymptotic"}, "do not depend on the SNR"),
        ([0.1] * 3, {}, "2 hops but 3 links"),
    ],
)
def test_a_link_with_no_formula_is_refused(links, options, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.derive(2, links=links, **options)
