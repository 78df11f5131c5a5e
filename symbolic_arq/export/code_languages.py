"""How each language spells a step, and the function that it wraps round the steps."""

from collections.abc import Callable
from typing import NamedTuple

from .code_steps import Algorithm, variables


class Function(NamedTuple):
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
        return f"P and q must have {length}", "each P must lie in [0, 1], and each q be a whole number from 0"


class Language(NamedTuple):
    write: Callable[[Function], list[str]]
    ends: tuple[str, str]  # the first and the last position of an array
    element: str
    statement: str
    comment: str
    opening: str
    closing: str = ""


def indented(lines: list[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def _python(function: Function) -> list[str]:
    name, about, algorithm, body, hops, default = function
    lengths, values = function.rules
    inside = [
        f'"""{about[0]}',
        *about[1:],
        '"""',
        "n = len(P)",
        f"if {f'n != {hops}' if hops else 'n < 1'} or len(q) != n:",
        f'    raise ValueError("{lengths}")',
        "if not all(0 <= x <= 1 for x in P) or not all(x >= 0 and x % 1 == 0 for x in q):",
        f'    raise ValueError("{values}")',
        "P, q = list(P), [int(x) for x in q]",
        *([f"{algorithm.array} = [0] * n"] if algorithm.array else []),
        *body,
        f"return {algorithm.result}",
    ]
    comma = "," * (hops == 1)
    return [f"def {name}(P, q{f'=({default}{comma})' if default else ''}):", *indented(inside)]


def _matlab(function: Function) -> list[str]:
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
        *([f"{algorithm.array} = zeros(1, n);"] if algorithm.array else []),
        *body,
        f"result = {algorithm.result};",
    ]
    notes = [f"% {line}".rstrip() for line in [*about, f"Save this file as {name}.m."]]
    return [f"function result = {name}(P, q)", *notes, *indented(inside), "end"]


def _c(function: Function) -> list[str]:
    name, about, (steps, result, array), body, hops, default = function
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
        allocate = f"double *{array} = (double *)calloc((size_t)n, sizeof(double));"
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


def _mathematica(function: Function) -> list[str]:
    name, about, (steps, result, array), body, hops, default = function
    notes = [*about, "P may hold symbols. Bad arguments give a message and $Failed."]
    names = ["n = Length[P]", *([f"{array} = 0 * P"] if array else []), *variables(steps)]
    conditions = [
        f"VectorQ[P] && VectorQ[q, IntegerQ] && Length[P] {f'== {hops}' if hops else '> 0'} &&",
        "Length[q] == Length[P] && Min[q] >= 0 && NoneTrue[P, Function[x, TrueQ[x < 0 || x > 1]]],",
        f"Module[{{{', '.join(names)}}},",
        *indented([*body, result]),
        "],",
        f'Message[MessageName[{name}, "args"]]; $Failed',
    ]
    return [
        *(f"(* {line} *)" for line in notes if line),
        f'MessageName[{name}, "args"] = "{"; ".join(function.rules)}.";',
        *([f"{name}[P_] := {name}[P, {{{default}}}];"] if default else []),
        f"{name}[P_, q_] := If[",
        *indented(conditions),
        "]",
    ]


LANGUAGES = {
    "python": Language(_python, ("0", "-1"), "{}[{}]", "{}", "# {}", "for {0} in range({1}, {2}):"),
    "matlab": Language(_matlab, ("1", "n"), "{}({})", "{};", "% {}", "for {0} = {1}:{2}", "end"),
    "c": Language(
        _c, ("0", "n - 1"), "{}[{}]", "{};", "// {}", "for (int {0} = {1}; {0} < {2}; {0}++) {{", "}}"
    ),
    "mathematica": Language(
        _mathematica, ("1", "n"), "{}[[{}]]", "{};", "(* {} *)", "Do[", ", {{{0}, {1}, {2}}}];"
    ),
}
