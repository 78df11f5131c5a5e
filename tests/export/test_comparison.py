import dataclasses
import random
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
    with pytest.warns(arq.InputWarning, match="set as plain text"):
        assert caption_text(f"${formula}$").startswith(r"\$")


@pytest.mark.filterwarnings("error")
def test_the_tex_of_a_caption_is_typeset():
    for caption in (
        r"At $\bar{\gamma}=10$~dB and 99.9\% load",
        r"\emph{Rician}, $\frac{1}{\sqrt{K_j^2}} \geq \hat P_\mathrm{out}$, as in Table~\ref{tab:a}",
    ):
        assert caption_text(caption) == caption


@pytest.mark.filterwarnings("ignore::symbolic_arq.InputWarning")
def test_any_caption_compiles_and_runs_only_commands_of_the_safe_list(tmp_path):
    rng = random.Random(1)
    formula = [
        *"{}{}_^ x2,~",
        *[
            r"\bar",
            r"\frac",
            r"\sqrt",
            r"\mathrm",
            r"\gamma",
            r"\log",
            r"\,",
            r"{x}",
            r"{a_b}",
            r"[",
            r"\text{a}",
            r"\ldots",
        ],
    ]
    hostile = [*"$%#&\\é→", "^^5c", r"\par", r"\emph{", r"\input", r"\ref{a}", r"\\", r"\def", r"\emph{a_b}"]
    captions = [f"${''.join(rng.choices(formula, k=rng.randint(1, 5)))}$" for _ in range(6000)]
    captions = [caption for caption in dict.fromkeys(map(caption_text, captions)) if caption[0] == "$"]
    assert len(captions) > 300
    captions += [caption_text("".join(rng.choices(formula + hostile * 2, k=8))) for _ in range(500)]
    assert not re.search(r"\\(input|def|par)\b|\^\^", "".join(captions))
    pdflatex(document("\n\n".join(captions)), tmp_path)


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
    with pytest.warns(arq.InputWarning, match="input"):
        tables = [arq.comparison_latex(c, caption=caption, digits=d) for c in comparisons for d in (3, 15)]
    assert "Overfull" not in pdflatex(document("\n\\clearpage\n".join(tables)), tmp_path)
    assert "(1 page" in pdflatex(arq.comparison_latex(methods, label="tab:a", standalone=True), tmp_path)
    assert r"\newlabel{tab:a}" in (tmp_path / "page.aux").read_text()
