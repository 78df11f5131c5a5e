"""Formulas in failure laws, for the user's rules, and for any N."""

from fractions import Fraction
from functools import cache

import numpy as np
import oracle
import pytest
import sympy as sp
from forms import FULLY, LAW_FORMS, NONE, SEMI, run_text, values
from hypothesis import assume, example, given, settings
from support import WORKED, any_schemes, as_scheme, chains, cli, laws

import symbolic_arq as arq

derive = cache(arq.derive)
HALF = Fraction(1, 2)
n, x = sp.symbols("n x")


def put_in(expr, links):
    """Put listed laws in for f_j, where every argument is a number."""
    known = {f"f_{hop}": oracle.law_of(link) for hop, link in enumerate(links, 1)}
    applied = expr.atoms(sp.core.function.AppliedUndef)
    return expr.xreplace({f: sp.S(known[f.name](int(f.args[0]))) for f in applied})


@pytest.mark.parametrize(("scheme", "form"), LAW_FORMS)
@settings(max_examples=8)
@given(chains(max_hops=5, max_q=3, outages=laws))
@example(([[HALF, HALF, Fraction(1, 100)]] * 4, [3, 0, 2, 1]))
@example(([[HALF]] * 2, [0, 2]))
def test_every_form_in_laws_equals_the_oracle(scheme, form, chain):
    links, q = chain
    expected = oracle.pdp(links, q, scheme)
    for given_q in [tuple(q)] + [None] * (form != "expanded"):
        formula = derive(len(q), given_q, form=form, scheme=scheme, any_law=True)
        assert run_text(formula.text(), links, q) == expected
        assert put_in(formula.expr.xreplace(values([], q)).doit(), links) == expected


@pytest.mark.parametrize(("scheme", "hops"), [(SEMI, 14), (SEMI, 27), (NONE, 27)])
def test_a_long_chain_in_laws(scheme, hops):
    links, q = [[Fraction(1, j + 2), Fraction(1, 3 * j + 3)] for j in range(hops)], (2, 1, 3) * 9
    formula = derive(hops, q[:hops], form="recurrence", scheme=scheme, any_law=True)
    assert put_in(formula.expr, links) == oracle.pdp(links, q[:hops], scheme)


@pytest.mark.parametrize("scheme", oracle.SCHEMES)
def test_a_law_of_the_users_goes_through_every_operation(scheme):
    formula, q = derive(3, scheme=scheme, any_law=True), [3, 2, 2]
    expr = formula.expr.subs(dict.fromkeys(formula.laws, sp.Lambda(n, x**n / n))).doit()
    truth = oracle.pdp([lambda n: x**n / n] * 3, q, scheme)
    tiny, point = sp.Rational(1, 10**9), values([], q)
    assert oracle.close(float(expr.subs(point).subs(x, tiny)), truth.subs(x, tiny), 1e-14)
    assert expr.diff(x).subs(x, HALF).subs(point).doit() == truth.diff(x).subs(x, HALF)
    for modules, shape in (("math", ()), ("numpy", (2,))):
        function = sp.lambdify([x, *formula.symbols], expr, modules, cse=True)
        value = function(*(np.full(shape, v)[()] for v in (0.5, *q)))
        assert oracle.close(np.ravel(value)[0], truth.subs(x, HALF), 1e-14)
    text = sp.sympify(formula.sympy_text())
    known = dict.fromkeys(["f_1", "f_2", "f_3"], lambda n: 0.5**n / n)
    assert oracle.close(sp.lambdify(formula.symbols, text, [known, "math"])(*q), truth.subs(x, HALF), 1e-14)
    if scheme != FULLY:  # sympy takes long over nested sums
        given_q = derive(3, tuple(q), scheme=scheme, any_law=True).expr
        assert sp.expand(text.subs(point).doit() - given_q) == 0


@settings(max_examples=30)
@given(chains(max_hops=4, max_q=3), chains(max_hops=4, max_q=3, outages=laws), any_schemes)
def test_any_rule_is_expanded(chain, with_memory, scheme):
    for (links, q), law in ((chain, False), (with_memory, True)):
        formula = arq.derive(len(q), q, scheme=as_scheme(scheme), form="expanded", any_law=law)
        assert run_text(formula.text(), links, q) == oracle.pdp(links, q, scheme)


@settings(max_examples=20)
@given(chains(max_hops=4, max_q=3), any_schemes)
def test_any_rule_has_an_asymptote(chain, scheme):
    q = chain[1]
    ring, t = sp.ring("t", sp.QQ)
    links = [lambda n, a=a: (a * t) ** n for a in range(1, len(q) + 1)]
    (order,), coefficient = ring(oracle.pdp(links, q, scheme)).terms()[-1]
    formula = arq.derive(len(q), q, scheme=as_scheme(scheme), form="asymptotic")
    slopes = {sp.Symbol(f"a_{j}"): j for j in range(1, 5)}
    assert formula.definitions[sp.Symbol("d")] == order
    assert formula.definitions[sp.Symbol("C")].subs(slopes) == coefficient


def test_a_counter_is_expanded_by_default():
    expr = sp.sympify(cli("derive 3 --scheme counter:1 --q 3,2,2 --format sympy").out)
    assert expr.subs(values(WORKED)) == Fraction(3793, 400000)
    none, all_left = (arq.SharingRule(oracle.RULES[scheme]) for scheme in (NONE, FULLY))
    assert arq.derive(2, 2, scheme=none) != arq.derive(2, 2, scheme=all_left)
    assert (
        arq.derive(3, 2, part="F", scheme=all_left).expr == derive(3, 2, part="F", scheme=FULLY).expr.expand()
    )


ANY_N = [
    *((SEMI, form) for form in ("beta", "closed")),
    *((NONE, form) for form in ("closed", "sums", "recurrence")),
    (FULLY, "recurrence"),
    ("counter:1", "recurrence"),
]


@pytest.mark.parametrize(("scheme", "form"), ANY_N)
@settings(max_examples=10)
@given(chains(max_hops=7, max_q=3), chains(max_hops=6, max_q=3, outages=laws))
def test_the_statement_for_any_n_equals_the_oracle(scheme, form, chain, with_memory):
    assert run_text(derive("N", form=form, scheme=scheme).text(), *chain) == oracle.pdp(*chain, scheme)
    if form != "closed":
        text = derive("N", form=form, scheme=scheme, any_law=True).text()
        assert run_text(text, *with_memory) == oracle.pdp(*with_memory, scheme)


@pytest.mark.parametrize("scheme", [SEMI, NONE])
@settings(max_examples=15)
@given(chains(max_hops=6, max_q=3))
def test_f_and_the_asymptote_for_any_n(scheme, chain):
    outages, q = chain
    assume(len(q) >= 3 and oracle.pdp([HALF] * len(q), q, scheme) < 1)
    for options in ({"part": "F"}, {"form": "asymptotic"}):
        texts = (derive(hops, scheme=scheme, **options).text() for hops in ("N", len(q)))
        general, listed = (
            run_text(text, outages, q, K=[0] * len(q), R=2, alpha=Fraction(7)) for text in texts
        )
        assert general == listed


def test_any_n_in_sympy_and_as_code():
    formula, j = derive("N"), sp.Symbol("j")
    f, g = sp.IndexedBase("F"), sp.IndexedBase("G")
    assert formula.hops == "N" and formula.named.has(sp.IndexedBase("P"), f)
    assert formula.definitions[f[1]] == 1 and formula.definitions[f[j]].has(g[j - 2], g[j - 3])
    named = derive("N", scheme=NONE).named.subs("N", 3).doit()
    point = {
        sp.IndexedBase(x)[i]: v for x, vs in (("P", WORKED), ("q", [3, 2, 2])) for i, v in enumerate(vs, 1)
    }
    assert named.subs(point) == Fraction(54197, 1250000)
    assert cli("derive N --format python").out.strip() == arq.export_code("python").strip()


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("3 --any-law --form closed", "needs independent attempts"),
        ("3 --any-law --form asymptotic", "needs independent attempts"),
        ("3 --any-law --part F", "needs independent attempts"),
        ("2 --outage 0.1 --mean-burst 3 --form closed", "needs independent attempts"),
        ("3 --any-law --format c", "--any-law needs --format"),
        ("3 --any-law --q 200 --form expanded", "past the limit"),
        ("3 --scheme counter:2", "Give q as numbers, as in --q 3,2,2, or the letter N"),
        ("3 --scheme counter:2 --form asymptotic", "Give --q"),
        ("N --form expanded", "no expanded form for any N"),
        ("N --format sympy", "Give a number of hops"),
        ("N --q 1,2", "one value of q"),
        ("N --rename F_1=x", "whole families"),
        ("N --scheme fully-cumulative --part F", "Give a number of hops"),
        ("M", "the letter N"),
        ("31 --any-law --scheme fully-cumulative --format sympy", "limited to 30 hops"),
    ],
)
def test_refusals_name_the_cure(line, cause):
    run = cli(f"derive {line}")
    assert run.code == 2 and cause in run.err
