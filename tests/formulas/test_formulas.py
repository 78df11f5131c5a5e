import pickle
import re
from fractions import Fraction
from functools import cache
from itertools import islice, product

import networkx
import oracle
import pytest
import sympy
from forms import FORMS, FULLY, NONE, SEMI
from hypothesis import example, given, settings
from support import WORKED, chains

import symbolic_arq as arq

SYMBOLIC = [pair for pair in FORMS if pair[1] != "expanded"]
HALF = Fraction(1, 2)
derive = cache(arq.derive)


def values(outages, q=()):
    named = {f"P_{j}": p for j, p in enumerate(outages, 1)} | {f"q_{j}": n for j, n in enumerate(q, 1)}
    return {sympy.Symbol(name): sympy.Rational(value) for name, value in named.items()}


def run_text(formula, outages, q):
    """Evaluate what the reader sees, by turning the printed text into Python."""
    text = re.sub(r"\n {4,}", " ", formula.text()).replace("^", "**").replace("\nwhere", "")
    text = re.sub(r"for (\w+)=([^.]+)\.\.([^)]+)\)", r"for \1 in range(\2, \3 + 1))", text)
    text = re.sub(r"(q_\d+)\*(P_\d+)\*\*\(\1-1\)", r"(\1 and \g<0>)", text)  # 0 × P^(−1) is 0
    equations = [line.strip().split(" = ", 1) for line in text.splitlines()]
    scope = {f"P_{j}": p for j, p in enumerate(outages, 1)} | {f"q_{j}": n for j, n in enumerate(q, 1)}
    while equations[0][0] not in scope:
        for name, body in equations:
            if all(used in scope for used in re.findall(r"\b(?:beta|F|G|A|S)_\w+", body)):
                scope[name] = eval(body, scope)
    return scope[equations[0][0]]


def f_by_oracle(outages, q, scheme):
    """F_N from the last hop's drop; no P_j before the last may be 1."""
    drop = oracle.walk(outages, [*q[:-1], 0], scheme)[0][-1]
    return Fraction(drop) / Fraction(sympy.prod(1 - p for p in outages[:-1]))


@pytest.mark.parametrize(("scheme", "form"), FORMS)
@settings(max_examples=25)
@given(chains(max_hops=4, max_q=3))
@example(([HALF], [2]))
@example(([HALF, HALF], [0, 1]))
@example(([HALF] * 4, [3, 0, 2, 1]))
@example(([Fraction(0)] * 4, [2, 0, 1, 1]))
@example(([HALF, Fraction(0), HALF], [3, 0, 1]))
@example(([Fraction(1)] * 3, [3, 2, 1]))
def test_every_form_equals_the_oracle(scheme, form, chain):
    outages, q = chain
    expected = oracle.pdp(outages, q, scheme)
    for given_q in [tuple(q)] + [None] * (form != "expanded"):
        formula = derive(len(q), given_q, form=form, scheme=scheme)
        assert formula.expr.subs(values(outages, q)).doit() == expected
        assert run_text(formula, outages, q) == expected


@pytest.mark.parametrize(("scheme", "form"), FORMS)
@settings(max_examples=40)
@given(chains(max_hops=7, max_q=3))
def test_every_form_of_f_equals_the_oracle(scheme, form, chain):
    outages, q = chain
    formula = derive(len(q), tuple(q) if form == "expanded" else None, part="F", form=form, scheme=scheme)
    if 1 in outages[:-1]:  # the oracle cannot see F_N there, but F_N is a polynomial
        expected = run_text(derive(len(q), part="F", form="sums", scheme=scheme), outages, q)
    else:
        expected = f_by_oracle(outages, q, scheme)
    assert run_text(formula, outages, q) == expected
    if len(q) < 4 or form == "closed":
        assert formula.expr.subs(values(outages, q)).doit() == expected


@pytest.mark.parametrize(("scheme", "form"), SYMBOLIC)
@pytest.mark.parametrize("outages", [WORKED, [Fraction(1, 10)] * 3])
def test_lambdify_diff_and_reading_back(scheme, form, outages):
    formula, q = derive(3, form=form, scheme=scheme), [3, 2, 2]
    point, expected = values(outages, q), oracle.pdp(outages, q, scheme)
    for modules in ("numpy", "mpmath"):
        function = sympy.lambdify(list(point), formula.expr, modules)
        assert oracle.close(float(function(*map(float, outages), *q)), expected, 1e-12)
    assert sympy.sympify(formula.sympy_text()).subs(point).doit() == expected
    x = sympy.Symbol("P_2")
    slope = sympy.diff(oracle.pdp([outages[0], x, outages[2]], q, scheme), x)
    assert formula.expr.diff(x).subs(point).doit() == slope.subs(point)


@pytest.mark.parametrize("part", ["pdp", "F"])
@pytest.mark.parametrize("scheme", [SEMI, NONE])
def test_a_long_recurrence_supports_the_same_operations(scheme, part):
    outages, q = [Fraction(j, 40) for j in range(1, 15)], [3, 1, 2, 2, 4, 1, 3] * 2
    truth = oracle.pdp if part == "pdp" else f_by_oracle
    formula, point = arq.derive(14, part=part, form="recurrence", scheme=scheme), values(outages, q)
    assert formula.expr.free_symbols <= set(point)
    assert formula.expr.subs(point).doit() == truth(outages, q, scheme)
    assert sympy.sympify(formula.sympy_text()).xreplace(point).doit() == truth(outages, q, scheme)
    value = sympy.lambdify(list(point), formula.expr)(*map(float, outages), *q)
    assert oracle.close(value, truth(outages, q, scheme), 1e-12)
    step = Fraction(1, 10**30)
    moved = truth([*outages[:4], outages[4] + step, *outages[5:]], q, scheme)
    slope = formula.expr.diff(sympy.Symbol("P_5")).xreplace(point).doit()
    assert oracle.close(Fraction(slope), (moved - truth(outages, q, scheme)) / step, 1e-25)


def test_the_recurrence_is_linear_in_size_up_to_a_thousand_hops():
    short, long = (arq.derive(hops, form="recurrence") for hops in (100, 1000))
    assert len(long.definitions) <= 6 * 1000
    assert len(long.text()) < 13 * len(short.text())
    assert len(long.latex()) < 13 * len(short.latex())


def test_the_papers_three_hop_terms():
    formula = arq.derive(3, part="F")
    n, e, i = sympy.symbols("beta_N_1 beta_E_2_3 beta_I_1_2")
    assert formula.named == n * e + i
    assert set(formula.definitions) == {n, e, i}
    assert formula.named.subs(formula.definitions) == formula.expr


@pytest.mark.parametrize("hops", range(2, 11))
def test_the_graphs_paths_are_the_papers_sequences(hops):
    middles = [x for x in product((0, 1), repeat=hops - 2) if "11" not in "".join(map(str, x))]
    expected = [(0, *x, 1 - (0, *x)[-1]) for x in middles]
    assert list(arq.sequences(hops)) == expected
    graph = arq.state_graph(hops)
    assert networkx.is_directed_acyclic_graph(graph)
    for bits in expected:
        edges = networkx.utils.pairwise(enumerate(bits, 1))
        assert sympy.prod(graph.edges[edge]["term"] for edge in edges) == arq.sequence_term(bits)
    formula = arq.derive(hops, part="F")
    assert formula.named == sum(map(arq.sequence_term, expected))
    assert formula.terms == len(expected) == sympy.fibonacci(hops)


def test_sequences_are_lazy():
    assert [sum(bits) for bits in islice(arq.sequences(1000), 3)] == [1, 1, 2]
    assert list(arq.sequences(1)) == [(0,)]


def test_a_long_polynomial_reads_back():
    formula = arq.derive(6, 3, form="expanded")
    assert formula.terms > 200
    assert sympy.sympify(formula.sympy_text()) == formula.expr
    assert arq.derive(10, 3, form="expanded").terms == 91_135


def test_formulas_pickle():
    formula = arq.derive(3, [3, 2, 2], form="closed")
    assert pickle.loads(pickle.dumps(formula)).expr == formula.expr


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: arq.derive(0), "1 or more"),
        (lambda: arq.derive(40), "102,334,155 terms.*recurrence"),
        (lambda: arq.derive(30, 3, form="expanded"), "250,000 terms"),
        (lambda: arq.derive(3, form="expanded"), "Give q"),
        (lambda: arq.derive(3, form="beta", scheme=NONE), "belong to the semi-cumulative"),
        (lambda: arq.derive(3, form="closed", scheme=FULLY), "Choose from: sums"),
        (lambda: arq.derive(3, form="colsed"), "Did you mean 'closed'"),
        (lambda: arq.derive(3, [1, 2]), "3 hops but 2"),
        (lambda: arq.sequence_term("0110"), "not a path"),
        (lambda: arq.sequence_term("000"), "not a path"),
        (lambda: arq.sequences(-1), "1 or more"),
    ],
)
def test_refusals_name_the_cure(call, cause):
    with pytest.raises(arq.InputError, match=cause):
        call()


@pytest.mark.parametrize(("scheme", "form"), SYMBOLIC)
@pytest.mark.parametrize(
    ("outages", "q"),
    [(WORKED, [3, 2, 2]), (WORKED, [3, 0, 1]), ([Fraction(1, 10**6), HALF], [5, 1]), ([0, HALF], [150, 1])],
)
def test_floats_are_right_without_doit(scheme, form, outages, q):
    formula, expected = arq.derive(len(q), form=form, scheme=scheme), oracle.pdp(outages, q, scheme)
    point = {
        sympy.Symbol(f"{family}_{j}"): x
        for family, xs in (("P", outages), ("q", q))
        for j, x in enumerate(xs, 1)
    }
    assert oracle.close(float(formula.expr.subs(point)), expected, 1e-14)
    assert oracle.close(float(formula.expr.evalf(subs=point)), expected, 1e-12)
    read_back = sympy.sympify(formula.sympy_text()).subs(point).evalf()
    assert read_back.has(sympy.Sum) or oracle.close(float(read_back), expected, 1e-14)


@pytest.mark.parametrize(("scheme", "form"), SYMBOLIC)
@pytest.mark.parametrize("letter", ["i", "k", "r_1"])
def test_a_sum_does_not_capture_a_users_symbol(scheme, form, letter):
    n, expr = sympy.Symbol(letter), arq.derive(3, form=form, scheme=scheme).expr
    expr = expr.subs({f"q_{j}": n for j in (1, 2, 3)}).subs(n, 3)
    assert expr.subs({f"P_{j}": p for j, p in enumerate(WORKED, 1)}).doit() == oracle.pdp(
        WORKED, [3] * 3, scheme
    )


def test_a_link_of_zero_may_be_put_in_before_q():
    expr = arq.derive(3, scheme=FULLY).expr.subs({"P_1": 0, "P_2": 1, "P_3": 1}).doit()
    assert expr.subs({"q_1": 3, "q_2": 3, "q_3": 3}).doit() == 1
