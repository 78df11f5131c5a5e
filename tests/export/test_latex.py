import contextlib
import re

import pytest
from forms import FORMS, FULLY, NONE, SEMI
from support import pdflatex

import symbolic_arq as arq
from symbolic_arq.export.latex.display import document

EVERY_FORM = [*FORMS, *((scheme, "asymptotic") for scheme in (SEMI, NONE, FULLY))]


def test_the_papers_notation_and_order():
    latex = arq.derive(3).latex(width=1000)
    for line in [
        r"pdp_{sc,3} &= P_{1}^{q_{1}} + (1 - P_{1}) P_{2}^{q_{2}} F_{2} "
        r"+ (1 - P_{1}) (1 - P_{2}) P_{3}^{q_{3}}",
        r"F_{3} &= \beta_{N}^{1} \beta_{E}^{2,3} + \beta_{I}^{1,2}",
        r"\beta_{N}^{1} &= \sum_{i=1}^{q_{1}} P_{1}^{q_{1}-i}",
        r"\beta_{E}^{2,3} &= \sum_{i=1}^{q_{2}} P_{2}^{q_{2}-i} P_{3}^{i-1}",
        r"\beta_{I}^{1,2} &= \sum_{i=1}^{q_{1}} P_{1}^{q_{1}-i} \sum_{k=0}^{i-2} P_{2}^{q_{2}+k}",
    ]:
        assert line in latex
    assert r"(1 - P_{9}) (1 - P_{10}) P_{11}" in arq.derive(11).latex(width=10_000)


def test_closed_forms_show_their_cases():
    latex = arq.derive(3, part="F", form="closed").latex()
    assert (
        r"\dfrac{P_{2}^{q_{2}} - P_{3}^{q_{2}}}{P_{2} - P_{3}}, & P_{2} \neq P_{3} \\[2ex] "
        r"q_{2} P_{2}^{q_{2}-1}, & \text{otherwise}"
    ) in latex
    assert r"\dfrac{q_{1} - \beta_{N}^{1}}{1 - P_{1}}, & P_{2} = 1 \neq P_{1}" in latex


@pytest.mark.parametrize(("scheme", "form"), EVERY_FORM)
def test_breaking_lines_changes_no_symbol(scheme, form):
    def flat(latex):
        return re.sub(r"\\(begin|end)\{align\*\}|\\\\(?!\[)|&|\\quad|\\times|\s", "", latex)

    formula = arq.derive(6, 2 if form == "expanded" else None, form=form, scheme=scheme)
    narrow, wide = formula.latex(width=220), formula.latex(width=10_000)
    assert narrow != wide
    assert flat(narrow) == flat(wide)


@pytest.mark.parametrize(("scheme", "form"), EVERY_FORM)
def test_every_form_fits_an_ieee_column(scheme, form, tmp_path):
    fragments = []
    for hops in range(2, 11):
        mixed = [3, 2, 1, 2, 2, 1, 2, 1, 2, 2][:hops]
        for q in [mixed] if form == "expanded" else [None, mixed, 12 if form != "asymptotic" else 2]:
            for part in ["pdp"] if form == "asymptotic" else ["pdp", "F"]:
                with contextlib.suppress(arq.LimitError) if form == "expanded" else contextlib.nullcontext():
                    fragments.append(arq.derive(hops, q, part=part, form=form, scheme=scheme).latex())
    assert len(fragments) >= 14
    assert "Overfull" not in pdflatex(document("\n\n".join(fragments)), tmp_path)


def test_the_overfull_check_can_fail(tmp_path):
    assert "Overfull" in pdflatex(document(arq.derive(8).latex(width=330)), tmp_path)


def test_chosen_widths_and_wide_names_fit(tmp_path):
    rename = {"P": "W_MMM", "q": "Omega", "beta": "mmm", "F": "wWw"}
    formula = arq.derive(8, form="sums")
    narrow = arq.derive(10).latex(width="6cm")
    pages = [
        arq.derive(8).latex(standalone=True, rename=rename),
        formula.latex(standalone=True, width="7in"),
        document(rf"\hsize=6cm\linewidth=6cm\columnwidth=6cm Text.{narrow}\par"),
    ]
    assert not any("Overfull" in pdflatex(page, tmp_path) for page in pages)


def test_renaming_families_and_single_symbols():
    formula = arq.derive(2)
    latex = formula.latex(rename={"P": "ε", "P_2": "p_rd", "q": "n", "beta_E": r"\gamma", "pdp": "L"})
    assert r"L_{sc,2} &= \epsilon_{1}^{n_{1}} + (1 - \epsilon_{1}) p_{rd}^{n_{2}} F_{2}" in latex
    assert r"\gamma^{1,2} &=" in latex
    assert "eps_1^q_1" in formula.text(rename={"P": "eps"})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rename": {"P": r"\input"}}, "Cannot rename"),
        ({"rename": {"P": "x}$"}}, "Cannot rename"),
        ({"rename": {"P": "q"}}, "would look the same"),
        ({"rename": {"Z": "z"}}, "no symbol 'Z'"),
        ({"width": 80}, "Use a width of"),
        ({"width": "3furlongs"}, "needs a unit"),
        ({"width": 900, "standalone": True}, "516pt"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(arq.InputError, match=cause):
        arq.derive(4, form="closed").latex(**options)


def test_notebook_display_is_typeset_and_bounded():
    assert arq.derive(3)._repr_latex_().startswith(r"$$\begin{aligned}")
    assert "more lines" in arq.derive(200, form="recurrence")._repr_latex_()
    assert arq.derive(10, 3, form="expanded")._repr_latex_() is None
