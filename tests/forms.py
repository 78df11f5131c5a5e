"""Every form of every scheme, and a reader of the printed text that shares no code with the package."""

import math
import re
from fractions import Fraction
from functools import cache

import oracle
import sympy

SEMI, NONE, FULLY = oracle.SCHEMES
FORMS = [
    *((SEMI, form) for form in ("beta", "sums", "closed", "recurrence", "expanded")),
    *((NONE, form) for form in ("sums", "closed", "recurrence", "expanded")),
    *((FULLY, form) for form in ("sums", "expanded")),
]
SYMBOLIC = [pair for pair in FORMS if pair[1] != "expanded"]
LAW_FORMS = [pair for pair in FORMS if pair[1] != "closed"]

_HOP = r"_(\d+|[ijN](?![a-z])|\([jN][+-]\d\))"
_NAME = re.compile(rf"\b(beta_[NEI]|(?![rl]_)[A-Za-z]+){_HOP}(?:{_HOP})?")


def values(outages, q=()):
    named = {f"P_{j}": p for j, p in enumerate(outages, 1)} | {f"q_{j}": n for j, n in enumerate(q, 1)}
    return {sympy.Symbol(name): sympy.Rational(value) for name, value in named.items()}


def _python(body):
    body = re.sub(r"for (\w+)=([^.]+)\.\.([^)]+)\)", r"for \1 in range(\2, \3 + 1))", body.replace("^", "**"))
    body = re.sub(r"(q_\w+)\*(P_\w+)\*\*\(\1-1\)", r"(\1 and \g<0>)", body)  # 0 × P^(−1) is 0
    body = re.sub(r"(?<![\w.])\d+\.\d+|(?<![\w.])\d+(?=/)", r"Fraction('\g<0>')", body)
    return _NAME.sub(r"at('\1', \2)", body)


def run_text(text, links, q, **others):
    """The value of what the reader sees. A link is an outage, or a law as the oracle takes it."""
    text = re.sub(r"\n {4,}", " ", text)
    main, *lines = [text.partition("\n")[0], *re.findall(r"^  (.*)", text, re.M)]
    scope = {"N": len(q), "Fraction": Fraction, "prod": math.prod, "delta": lambda a, b: a == b, **others}
    scope["exp"] = sympy.exp
    given = {"P": links, "q": q, "f": list(map(oracle.law_of, links)), "K": others.get("K")}
    rules, plain = [], []
    for line in lines:
        left, body, condition = re.fullmatch(r"(.*?) = (.*?)(?:, for (j .*)|, for n >= 1)?", line).groups()
        if member := _NAME.match(left):
            argument = left[member.end() :].strip("()")
            body = (
                f"lambda {argument}: 1 if {argument} == 0 and {member[1] == 'f'} else " * bool(argument)
                + body
            )
            rules.append((member[1], member[2], condition or "True", _python(body)))
        else:
            plain.append((left, _python(body)))

    @cache
    def at(family, j):
        here = {"j": j} | scope
        fitting = [
            r[3] for r in rules if r[0] == family and eval(f"{r[1]} == j and {r[2]}", scope | {"j": j})
        ]
        assert len(fitting) <= 1 and (j > 0 or fitting)
        value = eval(fitting[0], here) if fitting else given[family][j - 1]
        return cache(value) if callable(value) else value

    scope["at"] = at
    for left, body in sorted(plain, key=lambda pair: pair[0] == "C"):
        scope[left] = eval(body, scope)
    return eval(_python(re.split(" [=~] ", main, maxsplit=1)[1]), scope)
