"""A notation for the steps of an algorithm, and how each language spells them and wraps them in a function.

A statement is an assignment in the arithmetic that the languages share, or a comment after `#`.
`first` and `last` are the positions of the end hops, and `n` is the number of hops.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple


class Loop(NamedTuple):
    """`counter` runs from the position `start` through the `stop`-th position."""

    counter: str
    start: str
    stop: str
    body: "Steps"


Steps = Sequence[str | Loop]


class Algorithm(NamedTuple):
    """Steps, the value that they leave, and the array of `size` zeros that they need, if any."""

    steps: Steps
    result: str
    array: str | None
    size: str


def variables(steps: Steps) -> list[str]:
    """The scalars that the steps assign, in order of first use."""
    found: list[str] = []
    for step in steps:
        found += variables(step.body) if isinstance(step, Loop) else re.findall(r"^(\w+) =", step)
    return list(dict.fromkeys(found))


def indices(steps: Steps) -> list[str]:
    loops = [step for step in steps if isinstance(step, Loop)]
    return sorted({index for loop in loops for index in (loop.counter, *indices(loop.body))})


class ExportedFunction(NamedTuple):
    """All that a language needs to write the function. `body` is already in that language."""

    name: str
    about: list[str]
    algorithm: Algorithm
    body: list[str]
    hops: int | None
    default: str | None

    @property
    def rules(self) -> tuple[str, str]:
        length = "the same length, 1 or more" if self.hops is None else f"length {self.hops}"
        return f"P and q must have {length}", "each P must lie in [0, 1], and each q be a whole number >= 0"


class Language(NamedTuple):
    write: Callable[[ExportedFunction], list[str]]
    loop: Callable[[str, str, str, list[str]], list[str]]
    ends: tuple[str, str]  # the first and the last position of an array
    element: str
    statement: str
    comment: str


def indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def _python(function: ExportedFunction) -> list[str]:
    name, about, algorithm, body, hops, default = function
    lengths, values = function.rules
    inside = [
        f'"""{about[0]}',
        *about[1:],
        "An entry of P may be an array. So may P itself, with the hops along its last axis.",
        '"""',
        'if getattr(P, "ndim", 1) > 1 and P.shape != (len(q), 1):',
        "    P = [P.__array__()[..., j] for j in range(P.shape[-1])]",
        "n = len(P)",
        f"if {f'n != {hops}' if hops else 'n < 1'} or len(q) != n:",
        f'    raise ValueError("{lengths}")',
        "checks = [(x >= 0) & (x <= 1) for x in P] + [x >= 0 and x % 1 == 0 for x in q]",
        'if not all(x.all() if hasattr(x, "all") else x for x in checks):',
        f'    raise ValueError("{values}")',
        "P, q = list(P), [int(x) for x in q]",
        *([f"{algorithm.array} = [0] * {algorithm.size}"] if algorithm.array else []),
        *body,
        "# The zero gives the result the shape of every array in P.",
        f"return {algorithm.result} + sum(0 * x for x in P if hasattr(x, 'shape'))".replace("'", '"'),
    ]
    comma = "," * (hops == 1)
    return [f"def {name}(P, q{f'=({default}{comma})' if default else ''}):", *indented(inside)]


def _matlab(function: ExportedFunction) -> list[str]:
    name, about, algorithm, body, hops, default = function
    lengths, values = function.rules
    inside = [
        *(["if nargin < 2", f"    q = [{default}];", "end"] if default else []),
        "n = numel(P);",
        f"if {f'n ~= {hops}' if hops else 'n < 1'} || numel(q) ~= n || ~isvector(P) || ~isvector(q)",
        f"    error('{lengths}');",
        "end",
        "q = double(q);",
        "if ~isreal(P) || ~all(P >= 0 & P <= 1) || ~all(q >= 0 & q == floor(q) & isfinite(q))",
        f"    error('{values}');",
        "end",
        *([f"{algorithm.array} = zeros(1, {algorithm.size});"] if algorithm.array else []),
        *body,
        f"result = {algorithm.result};",
    ]
    notes = [f"% {line}".rstrip() for line in [*about, f"Save this file as {name}.m."]]
    return [f"function result = {name}(P, q)", *notes, *indented(inside), "end"]


def _c(function: ExportedFunction) -> list[str]:
    name, about, (steps, result, array, size), body, hops, default = function
    notes = [
        *about,
        f"P and q have n entries{f', and n is {hops}' if hops else ''}. Bad arguments give NaN.",
        *(["Pass NULL for q to take the default allocation."] if default else []),
    ]
    inside = [
        *([f"static const int allocation[] = {{{default}}};", "if (!q) q = allocation;"] if default else []),
        f"if (!P || !q || {f'n != {hops}' if hops else 'n < 1'}) return NAN;",
        "for (int j = 0; j < n; j++) {",
        "    if (!(P[j] >= 0 && P[j] <= 1) || q[j] < 0) return NAN;",
        "}",
        f"double {', '.join(variables(steps))};",
    ]
    if array:
        allocate = f"double *{array} = (double *)calloc((size_t){size}, sizeof(double));"
        body = [allocate, f"if (!{array}) return NAN;", *body, f"free({array});"]
    return [
        "#include <math.h>",
        *(["#include <stdlib.h>"] if array else []),
        "",
        *(f"// {line}".rstrip() for line in notes),
        f"double {name}(const double P[], const int q[], int n)",
        "{",
        *indented([*inside, *body, f"return {result};"]),
        "}",
    ]


def _mathematica(function: ExportedFunction) -> list[str]:
    name, about, (steps, result, array, size), body, hops, default = function
    notes = [*about, "P may hold symbols. Bad arguments give a message and $Failed."]
    # Copied arguments and local indices, so that a symbol such as k in P is never captured.
    copies = ["P = outages", "q = attempts", "n = Length[outages]"]
    copies += [f"{array} = ConstantArray[0, {size.replace('n', 'Length[outages]')}]"] if array else []
    conditions = [
        "VectorQ[outages] && NoneTrue[outages, Function[x, TrueQ[x < 0 || x > 1]]] &&",
        "VectorQ[attempts, IntegerQ] && Min[attempts] >= 0 &&",
        f"Length[attempts] == Length[outages] && Length[outages] {f'== {hops}' if hops else '> 0'},",
        f"Module[{{{', '.join([*copies, *variables(steps), *indices(steps)])}}},",
        *indented([*body, result]),
        "],",
        f'Message[MessageName[{name}, "args"]]; $Failed',
    ]
    return [
        *(f"(* {line} *)" for line in notes if line),
        f'MessageName[{name}, "args"] = "{"; ".join(function.rules)}.";',
        *([f"{name}[outages_] := {name}[outages, {{{default}}}];"] if default else []),
        f"{name}[outages_, attempts_] := If[",
        *indented(conditions),
        "]",
    ]


def _python_loop(index: str, start: str, stop: str, body: list[str]) -> list[str]:
    return [f"for {index} in range({stop if start == '0' else f'{start}, {stop}'}):", *body]


def _matlab_loop(index: str, start: str, stop: str, body: list[str]) -> list[str]:
    return [f"for {index} = {start}:{stop.replace(' ', '')}", *body, "end"]


def _c_loop(index: str, start: str, stop: str, body: list[str]) -> list[str]:
    return [f"for (int {index} = {start}; {index} < {stop}; {index}++) {{", *body, "}"]


def _mathematica_loop(index: str, start: str, stop: str, body: list[str]) -> list[str]:
    return ["Do[", *body[:-1], f"{body[-1].removesuffix(';')},", f"    {{{index}, {start}, {stop}}}", "];"]


LANGUAGES = {
    "python": Language(_python, _python_loop, ("0", "-1"), "{}[{}]", "{}", "# {}"),
    "matlab": Language(_matlab, _matlab_loop, ("1", "n"), "{}({})", "{};", "% {}"),
    "c": Language(_c, _c_loop, ("0", "n - 1"), "{}[{}]", "{};", "// {}"),
    "mathematica": Language(_mathematica, _mathematica_loop, ("1", "n"), "{}[[{}]]", "{};", "(* {} *)"),
}
