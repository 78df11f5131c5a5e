"""Storm parses, builds and checks the model that `export_prism` writes. Writing it is not timed."""

import re
from fractions import Fraction

import pytest
from flint import fmpq
from support import module
from targets import Faster, Work
from workloads import decimal_links

import symbolic_arq as arq

EXACT = Work("Exact PDP, N = 1,000, q_j = 5, three-decimal links", Faster(100))
EXPANDED = Work("Expanded polynomial, N = 10, q_j = 3, 91,135 terms", Faster(10))
LINKS = decimal_links(1000)


def storm_run(source, numbers, folder):
    stormpy = module("stormpy")
    (folder / "chain.pm").write_text(source)

    def run():
        program = stormpy.parse_prism_program(str(folder / "chain.pm"))
        (formula,) = stormpy.parse_properties('P=? [ F "dropped" ]', program)
        model = stormpy.build_model[getattr(stormpy, numbers)](program, [formula])
        result = stormpy.model_checking(model, formula, only_initial_states=True)
        return result.get_value(model.initial_states[0])

    return run


def test_exact_ours(measure):
    digits = Fraction(str(arq.pdp(LINKS, 5, digits=50)))
    measure(EXACT, lambda: arq.exact_pdp(LINKS, 5), lambda pdp: abs(pdp / digits - 1) < Fraction(1, 10**49))


def test_exact_storm(measure, tmp_path):
    ours = arq.exact_pdp(LINKS, 5)
    run = storm_run(arq.export_prism(LINKS, 5), "Rational", tmp_path)
    # FLINT reads the fraction, which is longer than Python will.
    same = fmpq(ours.numerator, ours.denominator).__eq__
    measure(EXACT, run, lambda pdp: same(fmpq(str(pdp))), route="Storm", rounds=2)


def expand():
    return arq.derive(10, 3, form="expanded")


def terms(text):
    """A printed polynomial as {factors: coefficient}."""
    found = {}
    for term in re.sub(r"[\s()]", "", text).replace("+-", "-").replace("-", "+-").strip("+").split("+"):
        factors = term.removeprefix("-").split("*")
        size = int(factors.pop(0)) if factors[0].isdigit() else 1
        found[frozenset(factors)] = -size if term.startswith("-") else size
    return found


@pytest.fixture(scope="module")
def our_terms():
    return terms(expand().text().partition("=")[2])


def test_expanded_ours(measure, our_terms):
    measure(EXPANDED, expand, lambda formula: formula.terms == len(our_terms) == 91_135, rounds=20)


def test_expanded_storm(measure, our_terms, tmp_path):
    def same(value):
        return str(value.denominator) == "1" and terms(str(value.numerator.polynomial())) == our_terms

    run = storm_run(arq.export_prism(None, [3] * 10, parametric=True), "RationalFunction", tmp_path)
    measure(EXPANDED, run, same, route="Storm")
