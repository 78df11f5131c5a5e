"""Constructors of trees. They fold whole numbers, so one builder serves both symbolic and given q."""

from .tree import Add, Apply, Call, Hop, Monomials, Mul, Name, Node, Pow, Quotient, Sum, name


def number_of(hop: Hop) -> Node:
    return hop if isinstance(hop, int) else add(hop.letter, hop.shift)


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
    return top if bottom == 1 else Quotient(top, bottom)


def summation(index: Name, low: Node, high: Node, body: Node, meaning: Monomials | None = None) -> Node:
    if isinstance(low, int) and isinstance(high, int) and high < low:
        return 0
    return 0 if body == 0 else Sum(index, low, high, body, meaning=meaning)


def of_degree(degree: Node, *bases: Node, factor: Node = 1) -> Monomials:
    return Monomials((degree,) * len(bases), bases, factor)


def extreme(function: str, *arguments: Node) -> Node:
    numbers = [argument for argument in arguments if isinstance(argument, int)]
    if len(numbers) == len(arguments):
        return min(numbers) if function == "min" else max(numbers)
    distinct = tuple(dict.fromkeys(arguments))
    return Call(function, distinct) if len(distinct) > 1 else distinct[0]


def failure(hop: Hop, attempts: Node) -> Node:
    """f_j(n), which is 1 at n = 0."""
    return 1 if attempts == 0 else Apply(name("f", hop), attempts)


def split_sign(term: Node) -> tuple[bool, Node]:
    """Whether a term is negative, and its magnitude."""
    lead = term.factors[0] if isinstance(term, Mul) else term
    if not isinstance(lead, int) or lead >= 0:
        return False, term
    rest = (*[-lead] * (lead != -1), *term.factors[1:]) if isinstance(term, Mul) else (-lead,)
    return True, Mul(rest) if len(rest) > 1 else rest[0]
