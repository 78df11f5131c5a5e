import pickle
from fractions import Fraction
from functools import cache
from itertools import islice, product

import networkx
import oracle
import pytest
import sympy
from forms import FORMS, FULLY, NONE, run_text, values
from hypothesis import example, given, settings
from support import chains

import symbolic_arq as arq

HALF = Fraction(1, 2)
derive = cache(arq.derive)


def f_by_oracle(outages, q, scheme):
    """F_N from the last hop's drop; no P_j before the last may be 1."""
    drop = oracle.walk(outages, [*q[:-1], 0], scheme)[0][-1]
    return Fraction(drop) / Fraction(sympy.prod(1 - p for p in outages[:-1]))


@pytest.mark.parametrize(("scheme", "form"), FORMS)
@settings(max_examples=10)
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
        for listed in (False, True):
            assert run_text(formula.text(all_definitions=listed), outages, q) == expected


@pytest.mark.parametrize(("scheme", "form"), FORMS)
@settings(max_examples=15)
@given(chains(max_hops=7, max_q=3))
def test_every_form_of_f_equals_the_oracle(scheme, form, chain):
    outages, q = chain
    formula = derive(len(q), tuple(q) if form == "expanded" else None, part="F", form=form, scheme=scheme)
    if 1 in outages[:-1]:  # the oracle cannot see F_N there, but F_N is a polynomial
        expected = run_text(derive(len(q), part="F", form="sums", scheme=scheme).text(), outages, q)
    else:
        expected = f_by_oracle(outages, q, scheme)
    assert run_text(formula.text(), outages, q) == expected
    if len(q) < 4 or form == "closed":
        assert formula.expr.subs(values(outages, q)).doit() == expected


def test_the_recurrence_is_linear_in_size():
    short, long = (arq.derive(hops, form="recurrence") for hops in (30, 300))
    assert len(short.definitions) <= 6 * 30
    assert len(long.text(all_definitions=True)) < 13 * len(short.text(all_definitions=True))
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
    for formula in [
        arq.derive(3, [3, 2, 2], form="closed"),
        arq.derive(2, "k,k+1", any_law=True),
        arq.derive(2, links=arq.Rayleigh(snr_db=3)),
    ]:
        copy = pickle.loads(pickle.dumps(formula))
        assert copy == formula and copy.text() == formula.text()
        assert pickle.loads(pickle.dumps(formula.expr)) == formula.expr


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
