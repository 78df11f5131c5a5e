"""The checker can fail: each deliberate error is refuted, with a witness."""

import inspect
import re
from dataclasses import replace
from fractions import Fraction

import oracle
import pytest

import symbolic_arq as arq
from symbolic_arq.allocation.paper import theorem3 as optimiser
from symbolic_arq.claims import trees
from symbolic_arq.claims.checks import channel_model, corollary1, diversity, lemma1, theorem2, theorem3
from symbolic_arq.claims.claim import Run
from symbolic_arq.claims.scope import Scope
from symbolic_arq.claims.verify import examine
from symbolic_arq.evaluation import exact_walks
from symbolic_arq.formulas import betas, enumerated, laws, recurrence
from symbolic_arq.formulas.algebra import add, mul
from symbolic_arq.formulas.tree import Case, Quotient
from symbolic_arq.model import geometric
from symbolic_arq.model.clock import Clock
from symbolic_arq.model.schemes import base, semi_cumulative
from symbolic_arq.model.weights import Odds
from symbolic_arq.numerics import semiring

OWN = {"links": ["1/10", "1/5", "1/3"], "q": [3, 2, 2]}
SCOPES = pytest.mark.parametrize("scope", [{"max_hops": 3}, OWN], ids=["all P", "own chain"])


@pytest.fixture(autouse=True)
def fresh_formulas():
    trees.symbolic.cache_clear()
    trees.in_laws.cache_clear()
    yield
    trees.symbolic.cache_clear()
    trees.in_laws.cache_clear()


def refutation(claim, **options):
    report = arq.verify(claim, **options)
    assert (report.verdict, report.as_documented) == ("refuted", False)
    assert "NOT as documented" in str(report)
    return report.witness


@SCOPES
@pytest.mark.parametrize("kind", "NEI")
@pytest.mark.parametrize("module", [enumerated, recurrence], ids=["enumerated", "recurrence"])
def test_a_perturbed_beta(monkeypatch, module, kind, scope):
    def perturbed(beta, q):
        return mul(betas.beta_sum(beta, q), betas.outage(1) if beta.kind == kind else 1)

    monkeypatch.setattr(module, "beta_sum", perturbed)
    witness = refutation("theorem1", **scope)
    assert witness.lhs != witness.rhs == oracle.pdp(witness.P, witness.q)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda case: replace(case, otherwise=add(case.otherwise, 1)),
        lambda case: replace(case, value=Quotient(case.value, betas.success(1))),
    ],
    ids=["the branch for equal or dead links", "a quotient that is no polynomial"],
)
@pytest.mark.parametrize("kind", "NEI")
def test_a_spoilt_closed_form(monkeypatch, kind, spoil):
    def spoilt(beta, q):
        tree = betas.beta_closed(beta, q)
        return spoil(tree) if beta.kind == kind and isinstance(tree, Case) else tree

    monkeypatch.setattr(enumerated, "beta_closed", spoilt)
    witness = refutation("theorem1", max_hops=4, max_attempts=2)
    assert witness.lhs != witness.rhs


def test_a_spoilt_evaluator(monkeypatch):
    sums = semi_cumulative.hop_sums
    monkeypatch.setattr(semi_cumulative, "hop_sums", lambda *a: sums(*a)._replace(internal=sums(*a).own))
    refutation("theorem1", max_hops=3)


HOP_SUMS = inspect.getsource(geometric.hop_sums)


def use_hop_sums(monkeypatch, source):
    assert source != HOP_SUMS
    names = dict(vars(geometric))
    exec(source, names)
    monkeypatch.setattr(semi_cumulative, "hop_sums", names["hop_sums"])


def test_the_default_run_catches_an_error_that_first_matters_at_four_attempts(monkeypatch):
    use_hop_sums(monkeypatch, HOP_SUMS.replace("internal * (one + next_power)", "internal * (one + power)"))
    assert arq.verify("theorem1", max_hops=3, max_attempts=3).as_documented
    witness = refutation("theorem1")
    assert max(witness.q) == 4
    assert witness.lhs != witness.rhs == oracle.pdp(witness.P, witness.q)


def test_the_default_run_catches_any_one_wrong_operand_in_the_doubling(monkeypatch):
    other = {"power": "next_power", "next_power": "power", "a": "b", "b": "a", "one": "a"}
    other |= {"own": "external", "external": "own", "internal": "own"}
    loop = slice(HOP_SUMS.index("    for bit"), HOP_SUMS.rindex("    return"))
    operands = [
        name
        for value in re.compile(r" = (.*)").finditer(HOP_SUMS, loop.start, loop.stop)
        for name in re.compile(r"\w+").finditer(HOP_SUMS, *value.span(1))
    ]
    assert len(operands) > 20
    for name in operands:
        use_hop_sums(monkeypatch, HOP_SUMS[: name.start()] + other[name[0]] + HOP_SUMS[name.end() :])
        refutation("theorem1")


def laws_in(witness):
    return [[Fraction(x) for x in law.split(",")] for law in re.findall(r"\((.*?)\)", witness.where)]


BURSTY = {"links": [arq.Gilbert("1/10", 2), arq.FailureLaw(["1/2", "1/3", "1/7"]), "1/5"], "q": [3, 2, 2]}
LAW_SCOPES = pytest.mark.parametrize("scope", [{}, BURSTY], ids=["every law", "own laws"])


def spoil(monkeypatch, user, function, old, new):
    """Gives the module `user` a copy of `function` with a change to its source."""
    source, names = inspect.getsource(function), dict(function.__globals__)
    assert old in source
    exec(source.replace(old, new), names)
    monkeypatch.setattr(user, function.__name__, names[function.__name__])


@pytest.mark.parametrize(
    ("function", "old", "new"),
    [
        (exact_walks._by_matrices, "attempts * a **", "a **"),
        (exact_walks._by_matrices, "fmpz(a), fmpz(b)", "fmpz(b), fmpz(a)"),
        (exact_walks._by_matrices, "attempts > 1", "attempts > 2"),
        (semiring.product, "left * right", "right * left"),
        (semiring.product, "[*pairs, *values[2 * len(pairs) :]]", "[*values[2 * len(pairs) :], *pairs]"),
        (semiring.product, "[*pairs,", "[*pairs[:2], *pairs[:1:-1],"),
    ],
)
def test_the_default_run_catches_an_error_in_exact_fractions(monkeypatch, function, old, new):
    spoil(monkeypatch, exact_walks, function, old, new)
    witness = refutation("theorem1")
    assert witness.lhs == arq.exact_pdp(witness.P, witness.q) != witness.rhs


@LAW_SCOPES
def test_an_error_in_exact_fractions_on_links_with_memory(monkeypatch, scope):
    spoil(monkeypatch, exact_walks, exact_walks._by_tables, "chain.q[-1]", "chain.q[-1] - 1")
    witness = refutation("theorem1-any-law", **scope)
    assert witness.lhs != witness.rhs == oracle.pdp(laws_in(witness), witness.q)


def test_an_error_in_the_exact_fraction_of_ones_own_chain(monkeypatch):
    spoil(monkeypatch, exact_walks, semiring.product, "left * right", "right * left")
    witness = refutation("theorem1", **OWN)
    assert witness.lhs != witness.rhs == oracle.pdp(witness.P, witness.q)


def test_the_default_run_catches_an_error_in_long_sums(monkeypatch):
    spoil(monkeypatch, base, semiring.total, "values[middle:]", "values[middle + 1 :]")
    witness = refutation("theorem1-any-law")
    assert witness.lhs != witness.rhs == oracle.pdp(laws_in(witness), witness.q)


@LAW_SCOPES
@pytest.mark.parametrize("family", "ABE")
def test_a_perturbed_term_of_the_formula_for_any_law(monkeypatch, family, scope):
    term = laws.law_term
    monkeypatch.setattr(
        laws, "law_term", lambda symbol, q: mul(1 + (symbol.family == family), term(symbol, q))
    )
    witness = refutation("theorem1-any-law", **scope)
    assert witness.lhs != witness.rhs


@LAW_SCOPES
def test_an_evaluator_that_forgets_the_memory_of_a_link(monkeypatch, scope):
    walk = semi_cumulative.SemiCumulative.walk

    def forgetful(self, chain, q, one):
        return walk(self, [Odds(law.fail[:2][-1], law.succeed[:2][-1]) for law in chain], q, one)

    monkeypatch.setattr(semi_cumulative.SemiCumulative, "walk", forgetful)
    witness = refutation("theorem1-any-law", **scope)
    assert all(law == sorted(law, reverse=True) for law in laws_in(witness))
    assert witness.lhs != witness.rhs == oracle.pdp(laws_in(witness), witness.q)


@pytest.mark.parametrize("link", [arq.Gilbert(0.1, 2), arq.Rayleigh(snr_db=10, combining="chase")], ids=repr)
def test_a_reversed_theorem_two_on_links_with_memory(monkeypatch, link):
    sides = theorem2.sides
    monkeypatch.setattr(theorem2, "sides", lambda p, q: sides(p, q)[::-1])
    witness = refutation("theorem2", links=link, q=[2, 2])
    assert witness.lhs > witness.rhs == oracle.pdp(laws_in(witness), witness.q)


def test_a_term_missing_from_a_long_chain(monkeypatch):
    paths = enumerated.sequences
    monkeypatch.setattr(enumerated, "sequences", lambda hops: list(paths(hops))[hops == 9 :])
    assert str(refutation("theorem1", max_hops=2)) == "N = 9: lhs = 33, rhs = 34"


def test_a_bound_on_the_factors_that_is_too_low(monkeypatch):
    monkeypatch.setattr(corollary1, "printed_bounds", lambda n: {"E": 1, "N": n - 2, "I": (n - 2) // 2})
    assert refutation("corollary1").where == "N = 3"


@pytest.mark.parametrize("part", [lemma1.EXTERNAL, lemma1.CORRECTED])
def test_a_reversed_lemma(part):
    claim = lemma1.claim_of(
        "reversed", "", "", replace(part, bound=lambda *values: part.bound(*values)[::-1])
    )
    finding = examine(claim, Run(Scope(max_attempts=4), Clock(), lambda: None))
    assert (finding.verdict, finding.as_documented, len(finding.failing)) == ("refuted", False, finding.cases)
    assert finding.witness.lhs > finding.witness.rhs


def test_another_failing_set_is_not_as_documented():
    claim = lemma1.claim_of(
        "other", "", "", replace(lemma1.INTERNAL, documented_failure=lambda q: q == (4, 2))
    )
    assert not examine(claim, Run(Scope(max_attempts=5), Clock(), lambda: None)).as_documented


@SCOPES
def test_a_reversed_theorem_two(monkeypatch, scope):
    sides = theorem2.sides
    monkeypatch.setattr(theorem2, "sides", lambda p, q: sides(p, q)[::-1])
    witness = refutation("theorem2", **scope)
    assert witness.lhs > witness.rhs == oracle.pdp(witness.P, witness.q)


def test_a_wrong_condition_for_equality(monkeypatch):
    monkeypatch.setattr(theorem2, "should_tie", lambda q: max(q) <= 1)
    witness = refutation("theorem2", max_hops=2)
    assert witness.lhs == witness.rhs


@pytest.mark.parametrize("scope", [{"max_hops": 3}, {"links": [0.1, 0.1, 0.5], "q": [2, 2, 2]}])
@pytest.mark.parametrize("error", [-1, 1])
def test_a_floor_that_is_off_by_one(monkeypatch, error, scope):
    root = optimiser.rounded_root
    monkeypatch.setattr(optimiser, "rounded_root", lambda *a: root(*a)._replace(floor=root(*a).floor + error))
    witness = refutation("theorem3", **scope)
    assert witness.rhs < witness.lhs == oracle.pdp(witness.P, witness.q)


def test_a_floor_that_is_not_clamped(monkeypatch):
    monkeypatch.setattr(optimiser, "split_last_two", lambda k, left, _: None if k > left else (left - k, k))
    refutation("theorem3", max_hops=3)


@SCOPES
def test_a_perturbed_r(monkeypatch, scope):
    cleared = theorem3.cleared
    monkeypatch.setattr(theorem3, "cleared", lambda p, q: (cleared(p, q)[0], cleared(p, q)[1] * p[-1]))
    refutation("theorem3", **scope)


def test_a_wrong_diversity_order(monkeypatch):
    monkeypatch.setattr(diversity, "stated_order", min)
    assert refutation("diversity").q == (2, 0)


def test_the_channel_verdict_follows_the_variance(monkeypatch):
    monkeypatch.setattr(channel_model, "PRINTED", channel_model.CORRECTED)
    report = arq.verify("channel-model")
    assert (report.verdict, report.as_documented) == ("holds", False)
