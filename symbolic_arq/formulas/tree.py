"""Formulas as small trees that keep the paper's order of terms, which sympy would re-sort.

The constructors fold whole numbers, so one builder serves both symbolic and given q.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Name:
    """A symbol such as P_3 or β_I^{1,2}."""

    family: str
    index: tuple[int, ...] = ()
    kind: str = ""

    def __str__(self) -> str:
        return "_".join(filter(None, [self.family, self.kind, *map(str, self.index)]))


@dataclass(frozen=True, slots=True)
class Add:
    terms: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Mul:
    """A whole-number factor, which carries the sign, comes first."""

    factors: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Pow:
    base: "Node"
    exponent: "Node"


@dataclass(frozen=True, slots=True)
class Quotient:
    top: "Node"
    bottom: "Node"


@dataclass(frozen=True, slots=True)
class Sum:
    index: Name
    low: "Node"
    high: "Node"
    body: "Node"


@dataclass(frozen=True, slots=True)
class Call:
    """min, max, exp or delta (Kronecker's)."""

    function: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Case:
    """`value` where `left` differs from `right`, and `otherwise` where they are equal."""

    left: "Node"
    right: "Node"
    value: "Node"
    otherwise: "Node"


@dataclass(frozen=True, slots=True)
class Shown:
    """A formula that readers see, with an equal one that is safer to compute with."""

    display: "Node"
    meaning: "Node"


Node = int | Name | Add | Mul | Pow | Quotient | Sum | Call | Case | Shown


def name(family: str, *index: int) -> Name:
    return Name(family, index)


def add(*terms: Node) -> Node:
    flat = [part for term in terms for part in (term.terms if isinstance(term, Add) else [term]) if part != 0]
    constant = sum(term for term in flat if isinstance(term, int))
    kept: list[Node] = []
    for term in flat:
        if not isinstance(term, int):
            kept.append(term)
        elif constant:  # the constants gather where the first one stood
            kept.append(constant)
            constant = 0
    return Add(tuple(kept)) if len(kept) > 1 else kept[0] if kept else 0


def mul(*factors: Node) -> Node:
    constant, kept = 1, []
    for factor in factors:
        for part in factor.factors if isinstance(factor, Mul) else [factor]:
            if isinstance(part, int):
                constant *= part
            else:
                kept.append(part)
    if constant == 0 or not kept:
        return constant
    parts = kept if constant == 1 else [constant, *kept]
    return Mul(tuple(parts)) if len(parts) > 1 else parts[0]


def minus(left: Node, right: Node) -> Node:
    return add(left, mul(-1, right))


def power(base: Node, exponent: Node) -> Node:
    return 1 if exponent == 0 else base if exponent == 1 else Pow(base, exponent)


def quotient(top: Node, bottom: Node) -> Node:
    if isinstance(top, int) and isinstance(bottom, int) and top % bottom == 0:
        return top // bottom
    return Quotient(top, bottom)


def summation(index: Name, low: Node, high: Node, body: Node) -> Node:
    if isinstance(low, int) and isinstance(high, int) and high < low:
        return 0
    return 0 if body == 0 else Sum(index, low, high, body)


def extreme(function: str, *arguments: Node) -> Node:
    numbers = [argument for argument in arguments if isinstance(argument, int)]
    if len(numbers) == len(arguments):
        return min(numbers) if function == "min" else max(numbers)
    return Call(function, arguments) if len(arguments) > 1 else arguments[0]


def split_sign(term: Node) -> tuple[bool, Node]:
    """Whether a term is negative, and its magnitude."""
    lead = term.factors[0] if isinstance(term, Mul) else term
    return (True, mul(-1, term)) if isinstance(lead, int) and lead < 0 else (False, term)


def names_in(node: Any) -> Iterator[Name]:
    """Each name, at least once. A shared subtree is visited once."""
    pending, seen = [node], set()
    while pending:
        item = pending.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, Name):
            yield item
        elif isinstance(item, tuple):
            pending.extend(item)
        elif not isinstance(item, int | str):
            pending.extend(getattr(item, field) for field in item.__match_args__)
