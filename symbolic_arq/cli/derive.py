"""`symbolic-arq derive`."""

from collections.abc import Sequence
from pathlib import Path

import click

import symbolic_arq as arq

from ..errors import one_of, quoted
from . import options
from .options import SEMI, Text, option
from .output import check_outputs, emit, listed, tell_notes

_CODE = {".py": "python", ".m": "matlab", ".c": "c", ".wl": "mathematica"}
_FORMATS = ["text", "latex", "sympy", *_CODE.values()]


def _to_format(chosen: Text, output: Text, standalone: bool) -> str:
    if chosen is not None:
        return "latex" if chosen == "tex" else one_of(chosen, _FORMATS, "format")
    suffix = Path(output or "").suffix.lower()
    return "latex" if standalone or suffix == ".tex" else _CODE.get(suffix, "text")


def _to_renames(pairs: Sequence[str]) -> dict[str, str]:
    for pair in pairs:
        if "=" not in pair:
            raise arq.InputError(
                f"Write a renaming as OLD=NEW, as in --rename P=epsilon, not {quoted(pair)}."
            )
    return {old.strip(): new for old, _, new in (pair.partition("=") for pair in pairs)}


def _only_with(formats: list[str], chosen: str, **options: object) -> None:
    for name, value in options.items():
        if value and chosen not in formats:
            raise arq.InputError(f"--{name} needs --format {' or '.join(formats)}, not {chosen}.")


def _code(language: str, form: Text, output: Text, name: Text, **request: Text) -> str:
    from ..formulas.forms import FORMS

    form = "recurrence" if form is None else one_of(form, FORMS, "form")
    if form == "asymptotic":
        raise arq.InputError("Code is written for the exact PDP. Use --format sympy for the asymptotic form.")
    if form != "recurrence":
        tell_notes([f"code always uses the recurrence, which equals the {form} form and never cancels"])
    if name is None and language == "matlab" and Path(output or "").suffix == ".m":
        name = Path(output).stem  # MATLAB finds a function by the name of its file
    return arq.export_code(language, name=name, **request)


@click.command()
@click.argument("hops", metavar="N")
@options.Q
@option("--part", "NAME", "pdp, or F for the paper's F_N.", default="pdp")
@option("--form", "NAME", "beta (the default), sums, closed, recurrence, expanded or asymptotic.")
@options.SCHEME
@option("--format", "NAME", "text, latex, sympy, python, matlab, c or mathematica. By default, as -o ends.")
@options.STANDALONE
@option("--width", "LENGTH", "Break LaTeX to fit: 8.8cm.  [default: 252pt]")
@option("--rename", "OLD=NEW", "Rename a symbol: P=epsilon. Repeatable.", multiple=True)
@option("--name", "NAME", "Name of the function in exported code.")
@option("--budget", "N", "In place of --q: the q with the best diversity order for this q_sum.")
@option("--graph", "FILE", "Also draw the state graph: PDF, SVG or PNG.")
@option("--sequence", "BITS", "The path to mark in the graph: 01001.")
@options.OUTPUT
def derive(
    hops: Text,
    q: Text,
    part: Text,
    form: Text,
    scheme: Text,
    format: Text,
    standalone: bool,
    width: Text,
    rename: Sequence[str],
    name: Text,
    budget: Text,
    graph: Text,
    sequence: Text,
    output: Text,
) -> None:
    """Derive the PDP of N hops as a formula, LaTeX or code.

    \b
    Example:
      symbolic-arq derive 5 --format latex
    """
    format, renames = _to_format(format, output, standalone), _to_renames(rename)
    _only_with(["latex"], format, standalone=standalone, width=width)
    _only_with(["text", "latex"], format, rename=rename)
    _only_with(list(_CODE.values()), format, name=name)
    if sequence is not None and graph is None:
        raise arq.InputError("--sequence marks a path in a picture. Give --graph FILE too.")
    if graph is not None and scheme != SEMI:
        raise arq.InputError("The state graph belongs to the semi-cumulative scheme. Leave out --scheme.")
    check_outputs(output, graph)
    if budget is not None:
        if q is not None:
            raise arq.InputError("--budget chooses q. Give --budget or --q, not both.")
        best = arq.best_diversity(hops, budget, scheme=scheme)
        tell_notes(
            [f"the best diversity order of {sum(best.q)} attempts is {best.order}, at q = {listed(best.q)}"]
        )
        q = best.q
    if format in _CODE.values():
        text = _code(format, form, output, name, hops=hops, q=q, part=part, scheme=scheme)
    else:
        formula = arq.derive(hops, q, part=part, form=form, scheme=scheme)
        if format == "latex":
            text = formula.latex(standalone=standalone, rename=renames, **{"width": width} if width else {})
        else:
            text = formula.text(rename=renames) if format == "text" else formula.sympy_text()
    if graph is not None:
        arq.plot_state_graph(hops, graph, sequence=sequence)
    emit(text, output)
