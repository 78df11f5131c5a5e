"""Whatever a sympy user does to a formula gives the oracle's value."""

import random
from fractions import Fraction
from functools import cache

import numpy as np
import oracle
import pytest
import sympy as sp
from forms import FORMS, FULLY, NONE, SEMI, SYMBOLIC, values
from support import WORKED

import symbolic_arq as arq

derive = cache(arq.derive)
TENTH = Fraction(1, 10)
# Names of our own indices and definitions, of cse's temporaries, and of what lambdified code calls.
NAMES = ["i", "k", "n", "r_1", "i_0", "G_1", "A_2", "F_2", "S_1", "beta_N_1", "x0", "x1", "sum", "range", "d"]


class Dual:
    """A value with its slopes along nilpotent directions, so that the oracle gives exact derivatives."""

    def __init__(self, parts):
        self.parts = parts if isinstance(parts, dict) else {0: parts}

    def __add__(self, other):
        parts = dict(self.parts)
        for key, value in getattr(other, "parts", {0: other}).items():
            parts[key] = parts.get(key, 0) + value
        return Dual(parts)

    def __mul__(self, other):
        theirs = getattr(other, "parts", {0: other})
        terms = (Dual({a | b: x * y for b, y in theirs.items() if not a & b}) for a, x in self.parts.items())
        return sum(terms, Dual(0))

    def __pow__(self, n):
        return self * self ** (n - 1) if n else Dual(1)

    def __sub__(self, other):
        return self + other * -1

    def __rsub__(self, other):
        return self * -1 + other

    __radd__, __rmul__ = __add__, __mul__


def slope(outages, q, scheme, hops):
    """The oracle's PDP, differentiated once by the outage of each of `hops`, which count from 0."""
    duals = [
        Dual({0: p} | {1 << k: 1 for k, hop in enumerate(hops) if hop == j}) for j, p in enumerate(outages)
    ]
    return (Dual(0) + oracle.pdp(duals, q, scheme)).parts.get(2 ** len(hops) - 1, 0)


def random_outages(rng, hops):
    near = Fraction(rng.choice([3, 19]), 20)
    pool = [
        0,
        1,
        near,
        near,
        near + Fraction(1, 10**10),
        Fraction(1, 10**6),
        Fraction(rng.randint(1, 99), 100),
    ]
    return [Fraction(rng.choice(pool)) for _ in range(hops)]


def run_operations(rng, formula, outages, q):
    """Apply random operations, then evaluate in a random way. Gives the value and the hops differentiated."""
    expr, point = formula.expr, values(outages, q if formula.q is None else ())
    if len(q) <= 4 and rng.random() < 0.25:
        expr = formula.named.subs(list(formula.definitions.items())[::-1])
    outage_of = dict(enumerate(list(point)[: len(q)]))
    names, hops = rng.sample(NAMES, len(NAMES)), []

    def number(symbol):
        return float(point[symbol]) if symbol in outage_of.values() else int(point[symbol])

    for _ in range(rng.randint(0, 6)):
        operation = rng.choice(["subs", "xreplace", "float", "rename", "diff", "diff", "doit", "evalf"])
        if operation in ("doit", "evalf"):
            expr = getattr(expr, operation)()
        elif operation == "diff":
            if len(hops) < 2 and (left := [hop for hop, symbol in outage_of.items() if symbol in point]):
                hops.append(rng.choice(left))
                expr = expr.diff(outage_of[hops[-1]])
        elif point:
            symbol = rng.choice(list(point))
            if operation == "rename":
                new = sp.Symbol(names.pop(), **rng.choice([{}, {"nonnegative": True}, {"real": True}]))
                outage_of = {hop: new if old == symbol else old for hop, old in outage_of.items()}
                point[new] = point[symbol]
            else:
                new = sp.S(number(symbol)) if operation == "float" else point[symbol]
            expr = expr.xreplace({symbol: new}) if operation == "xreplace" else expr.subs(symbol, new)
            del point[symbol]
    ending = rng.choice(["subs", "floats", "evalf", "math", "mpmath", "numpy", "cse", "arrays"])
    numbers = {symbol: number(symbol) for symbol in point}
    if ending in ("subs", "floats"):
        return float(expr.subs(point if ending == "subs" else numbers)), hops
    if ending == "evalf":
        return float(expr.evalf(subs=point)), hops
    modules = ending if ending in ("math", "mpmath") else "numpy"
    # After `cse`, a power such as 10**(-q) is out of our reach, and numpy refuses it for integers.
    is_refused = any(p.base.is_Integer and p.base > 1 for p in expr.atoms(sp.Pow))
    cse = ending == "cse" or (ending == "arrays" and not is_refused)
    function = sp.lambdify(list(point), expr, modules, cse=cse, docstring_limit=0)
    arguments = [np.full(2, x) if ending == "arrays" else x for x in numbers.values()]
    return float(np.ravel(function(*arguments))[-1]), hops


def check_operations(rng, scheme, form, q):
    outages = random_outages(rng, len(q))
    given = tuple(q) if form == "expanded" or rng.random() < 0.4 else None
    value, hops = run_operations(rng, derive(len(q), given, form=form, scheme=scheme), outages, q)
    expected = slope(outages, q, scheme, hops)
    # A derivative has terms of both signs, and may be 0.
    assert oracle.close(value, expected, 1e-9) or (hops and abs(value - expected) < 1e-12), (outages, q, hops)


@pytest.mark.parametrize(("scheme", "form"), FORMS)
def test_random_sequences_of_operations(scheme, form):
    for seed in range(16):
        rng = random.Random(f"{scheme} {form} {seed}")
        check_operations(
            rng, scheme, form, [rng.choice([0, 1, 2, 2, 3, 4]) for _ in range(rng.randint(1, 4))]
        )


@pytest.mark.parametrize(
    ("scheme", "form", "hops"), [(SEMI, "beta", 13), (SEMI, "recurrence", 27), (NONE, "recurrence", 27)]
)
def test_random_sequences_on_long_chains(scheme, form, hops):
    for seed in range(2):
        rng = random.Random(f"{scheme} {form} {seed}")
        check_operations(rng, scheme, form, [rng.choice([1, 1, 2]) for _ in range(hops)])


@pytest.mark.parametrize("hops", [13, 30])
def test_the_users_symbols_are_not_captured(hops):
    formula, g = derive(hops, 2, form="recurrence"), sp.symbols(f"G_1:{hops + 1}")
    expr = formula.expr.xreplace({p: 1 / x for p, x in zip(formula.symbols, g, strict=True)})
    assert expr.xreplace(dict.fromkeys(g, sp.S(10))) == arq.exact_pdp([TENTH] * hops, 2)
    assert hops > 13 or oracle.close(float(expr.subs(dict.fromkeys(g, 10))), "0.0320956677920063", 1e-14)


def test_slopes_of_a_long_recurrence_do_not_collide():
    formula = derive(13, 2, form="recurrence")
    p = formula.symbols
    expr = formula.expr.diff(p[5]).subs(dict.fromkeys(p[:4], sp.S(TENTH))).doit().diff(p[6])
    assert expr.xreplace(values([TENTH] * 13)) == slope([TENTH] * 13, [2] * 13, SEMI, [5, 6])
    assert oracle.close(float(expr.xreplace(values([TENTH] * 13))), "0.154424", 1e-5)


@pytest.mark.parametrize("scheme", [SEMI, NONE])
@pytest.mark.parametrize("hops", [14, 28])
def test_a_long_f_and_long_text(scheme, hops):
    outages, q = [Fraction(j, 40) for j in range(1, hops + 1)], [3, 1, 2, 2, 0, 2, 1] * (hops // 7)
    q = [n or (scheme == NONE) * 1 for n in q]
    drop = oracle.walk(outages, [*q[:-1], 0], scheme)[0][-1]
    f = derive(hops, part="F", form="recurrence", scheme=scheme).expr.xreplace(values(outages, q))
    assert f * sp.prod(1 - p for p in outages[:-1]) == drop
    text = derive(hops, tuple(q), form="recurrence", scheme=scheme).sympy_text()
    assert sp.sympify(text).xreplace(values(outages)).doit() == arq.exact_pdp(outages, q, scheme=scheme)


@pytest.mark.parametrize(("scheme", "form", "hops"), [(SEMI, "recurrence", 30), (FULLY, "sums", 11)])
def test_a_long_chain_of_equal_links_is_a_polynomial(scheme, form, hops):
    formula, p = derive(hops, 2, form=form, scheme=scheme), sp.Symbol("p")
    expr = formula.expr.xreplace(dict.fromkeys(formula.symbols, p))
    polynomial = sp.Poly(expr, p)
    assert polynomial(sp.S(TENTH)) == arq.exact_pdp([TENTH] * hops, 2, scheme=scheme)
    assert expr.diff(p).subs(p, TENTH) == polynomial.diff()(sp.S(TENTH))
    root = sp.sqrt(2) / 10
    assert oracle.close(float(expr.subs(p, root)), float(polynomial.as_expr().evalf(30, {p: root})), 1e-14)


@pytest.mark.parametrize(("scheme", "form"), SYMBOLIC)
@pytest.mark.parametrize(
    ("outages", "q"),
    [
        (["0.95", "0.9500000001"], [12, 2]),
        (["1e-6", "0.5"], [5, 1]),
        (["0", "0.5"], [150, 1]),
        (["0.5", "0", "1"], [3, 0, 2]),
        (["0.5", "0.25", "0"], [3, 2, 0]),
        (["0.3", "0.3"], [3, 2]),
        (["0.30000000000000004", "0.3", "0.3"], [3, 2, 2]),
    ],
)
def test_hard_points_in_floats_and_read_back(scheme, form, outages, q):
    formula, exact = derive(len(q), form=form, scheme=scheme), list(map(Fraction, outages))
    expected, numbers = oracle.pdp(exact, q, scheme), [*map(float, outages), *q]
    point = dict(zip(formula.symbols, numbers, strict=True))
    assert oracle.close(float(formula.expr.subs(point)), expected, 1e-13)
    assert oracle.close(sp.lambdify(formula.symbols, formula.expr, "math")(*numbers), expected, 1e-13)
    if form in ("sums", "closed") and scheme != NONE and max(q) < 150:
        text = read_back(formula)
        assert oracle.close(float(text.xreplace(sp.S(point)).doit()), expected, 1e-11)
        assert oracle.close(lambdified_text(formula)(*numbers), expected, 1e-11)
        assert (value := text.xreplace(sp.S(point)).evalf()).has(sp.Sum) or oracle.close(
            float(value), expected, 1e-11
        )


@cache
def read_back(formula):
    expr = sp.sympify(formula.sympy_text())
    assert is_plain(expr)
    return expr


@cache
def lambdified_text(formula):
    return sp.lambdify(formula.symbols, read_back(formula), "numpy", cse=True, docstring_limit=0)


def is_plain(expr):
    return all(type(part).__module__.startswith("sympy") for part in sp.preorder_traversal(expr))


def test_the_published_values():
    point = {"P_1": 0.95, "P_2": 0.9500000001, "q_1": 120, "q_2": 2}
    assert oracle.close(float(derive(2).expr.subs(point)), "0.0142202568155953", 1e-13)
    assert read_back(derive(3, scheme=FULLY)).subs(values(["1/2", 0, 1], [3, 0, 2])).doit() == 1
    formula = derive(3, (3, 2, 2))
    assert oracle.close(
        sp.lambdify(formula.symbols, formula.expr, cse=True)(0.1, 0.2, 0.05), "0.0041131", 1e-14
    )


@pytest.mark.parametrize("q", [(102, 2), (1000, 700, 3), (10**6, 10**6, 10**6)])
def test_many_attempts_give_a_short_plain_polynomial(q):
    formula = derive(len(q), q)
    outages = [1 - 3 / q[0], 1 - 2.5 / q[0], 0.75][: len(q)]
    assert (
        is_plain(formula.expr) and formula.expr.doit() == formula.expr and len(formula.sympy_text()) < 30_000
    )
    assert oracle.close(sp.lambdify(formula.symbols, formula.expr)(*outages), arq.pdp(outages, q), 1e-9)


def test_a_long_polynomial_lambdifies_and_keeps_nine_digits_near_one():
    formula = derive(8, 3, form="expanded")
    function = sp.lambdify(formula.symbols, formula.expr, "math", docstring_limit=0)
    assert oracle.close(function(*[0.1] * 8), "0.00119465368226439", 1e-13)
    for p in (0.5, 0.9, 0.999, 1):
        assert oracle.close(function(*[p] * 8), arq.exact_pdp([p] * 8, 3), 1e-11)


@pytest.mark.parametrize(("scheme", "form"), FORMS)
def test_with_q_given_it_is_a_plain_polynomial(scheme, form):
    formula = derive(3, (3, 2, 2), form=form, scheme=scheme)
    expr, p = formula.expr, formula.symbols
    truth = sp.expand(oracle.pdp(p, [3, 2, 2], scheme))
    assert is_plain(expr) and sp.Poly(expr, *p) == sp.Poly(truth, *p)
    if form == "sums":
        assert sp.expand(sp.series(expr, p[1], 0, 2).removeO()) == sp.expand(
            truth.series(p[1], 0, 2).removeO()
        )
        assert sp.expand(sp.limit(expr, p[1], p[0]) - truth.subs(p[1], p[0])) == 0


def test_the_formulas_own_symbols():
    formula, mine = derive(3, (3, 2, 2)), sp.symbols("P_1:4", positive=True)
    assert formula.expr.subs(dict(zip(formula.symbols, WORKED, strict=True))) == Fraction(41131, 10**7)
    assert formula.expr.subs(dict(zip(formula.symbols, mine, strict=True))).free_symbols == set(mine)
    assert derive(11).symbols == sp.symbols("P_1:12 q_1:12")
    assert derive(2, (0, 0)).symbols == sp.symbols("P_1:3")


def test_symbolic_attempts_print_and_rewrite_as_plain_sympy():
    expr, point = derive(3).expr, values(WORKED, [3, 2, 2])
    for plain in (*sp.sympify([str(expr), sp.srepr(expr)]), expr.rewrite(sp.Sum), expr.rewrite(sp.Piecewise)):
        assert is_plain(plain) and plain.subs(point).doit() == Fraction(41131, 10**7)
    assert expr.rewrite(sp.Piecewise).subs(values([TENTH] * 3, [3, 2, 2])) == arq.exact_pdp(TENTH, [3, 2, 2])
    assert (
        r"P_{1}^{q_{1}}" in sp.latex(expr) and r"\sum" in sp.latex(expr) and "Monomial" not in sp.pretty(expr)
    )


def test_the_closed_form_has_values_and_slopes_between_whole_attempts():
    formula = derive(2, form="closed")
    a, b, m, n = formula.symbols
    truth, point = a**m + (1 - a) * b**n * (a**m - b**m) / (a - b), {a: 0.1, b: 0.2, m: 2.5, n: 1.5}
    assert oracle.close(float(formula.expr.subs(point)), float(truth.subs(point)), 1e-13)
    assert oracle.close(float(formula.expr.diff(m).subs(point)), float(truth.diff(m).subs(point)), 1e-13)
    assert oracle.close(
        sp.lambdify(formula.symbols, formula.expr)(*point.values()), float(truth.subs(point)), 1e-13
    )
