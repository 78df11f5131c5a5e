import dataclasses
import re
from fractions import Fraction

import oracle
import pytest
from support import WORKED, pdflatex

import symbolic_arq as arq
from symbolic_arq.export.latex.markup import caption_text, document


def cells(table, name):
    line = next(line for line in table.splitlines() if line.startswith(f"{{{name}}}"))
    return line.removesuffix(r" \\").split(" & ")[1:]


def test_each_row_is_the_optimum_of_brute_force():
    table = arq.comparison_latex(arq.compare_schemes(WORKED, 7), digits=4)
    for scheme in oracle.SCHEMES:
        budget, q, pdp, status = cells(table, scheme)
        best, _ = oracle.optimum(WORKED, 7, scheme)
        assert oracle.pdp(WORKED, list(map(int, re.findall(r"\d+", q))), scheme) == best
        mantissa, exponent = re.fullmatch(r"\$(\d\.\d{3})\{\\times\}10\^\{(-\d)\}\$", pdp).groups()
        assert abs(Fraction(mantissa) - best / Fraction(10) ** int(exponent)) <= Fraction(1, 2000)
        assert (budget, status) == ("7", "proven")


@pytest.mark.parametrize(
    ("gap", "text"),
    [(0.6237, r"gap ${\le}\,0.63$"), (1.01e-5, r"gap ${\le}\,1.1{\times}10^{-5}$"), (0.0, "not proven")],
)
def test_an_unproven_row_says_so_with_its_gap_rounded_up(gap, text):
    result = dataclasses.replace(arq.optimize(WORKED, 7), proven_optimal=False, gap=gap, stopped="time limit")
    table = arq.comparison_latex({"mine": result})
    assert cells(table, "mine")[-1] == text
    assert "stopped early (time limit)" in table and "Proven:" not in table


def test_a_scheme_without_a_result_keeps_its_row():
    table = arq.comparison_latex(arq.compare_schemes(WORKED, 7, target=1e-3))
    assert "does not meet the target" in cells(table, "non-cooperative")[0]


@pytest.mark.parametrize("formula", [r"\input{x}", "^^5cinput", "a^b^c", "x_", "{", "5%", r"\lefteqn"])
def test_only_simple_mathematics_stays_mathematics(formula):
    assert caption_text(f"${formula}$").startswith(r"\$")


def test_bad_arguments_are_refused():
    with pytest.raises(arq.InputError, match="compare_schemes"):
        arq.comparison_latex(arq.optimize(WORKED, 7))
    with pytest.raises(arq.InputError, match="A label"):
        arq.comparison_latex(arq.compare_schemes(WORKED, 7), label=r"a}\input{x")


def test_tables_of_every_shape_fit_a_column(tmp_path):
    methods = arq.compare_methods([0.1, 0.2, 0.3, 0.4, 0.5], 9)
    long = dataclasses.replace(methods["greedy"], q=(100,) * 1000, budget=100_000)
    comparisons = [
        methods,
        {"a long name & " * 9: long, "*W" * 6: methods["optimal"], "x": arq.LimitError("\n}")},
    ]
    for hops in range(3, 14):  # around the length at which q gets a line of its own
        stretched = {name: dataclasses.replace(row, q=(10,) * hops) for name, row in methods.items()}
        comparisons += [stretched, {"fully-cumulative": stretched["greedy"]}]
    caption = r"100% of $q_{\mathrm{sum}} \le 10^{-9}$ & \input{x}"
    tables = [arq.comparison_latex(c, caption=caption, digits=d) for c in comparisons for d in (3, 15)]
    assert "Overfull" not in pdflatex(document("\n\\clearpage\n".join(tables)), tmp_path)
    assert "(1 page" in pdflatex(arq.comparison_latex(methods, label="tab:a", standalone=True), tmp_path)
    assert r"\newlabel{tab:a}" in (tmp_path / "page.aux").read_text()
