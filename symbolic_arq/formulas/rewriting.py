"""Putting values into a tree, and writing out its short sums."""

from collections.abc import Callable
from dataclasses import replace

from .algebra import add, extreme, failure, mul, power, summation
from .tree import Add, Apply, Call, Mul, Name, Node, Pow, Sum


def substituted(node: Node, value_of: Callable[[Name], Node]) -> Node:
    """The tree that the constructors would have built from these values."""

    def put(item: Node) -> Node:
        match item:
            case Name():
                return value_of(item)
            case Add(terms):
                return add(*map(put, terms))
            case Mul(factors):
                return mul(*map(put, factors))
            case Pow(base, exponent):
                return power(put(base), put(exponent))
            case Sum(index, low, high, body):
                return summation(index, put(low), put(high), put(body))
            case Call("min" | "max" as function, arguments):
                return extreme(function, *map(put, arguments))
            case Call(function, arguments):
                return Call(function, tuple(map(put, arguments)))
            case Apply(function, argument):
                moved = value_of(function)
                assert isinstance(moved, Name)
                return (
                    failure(moved.index[0], put(argument))
                    if moved.family == "f"
                    else Apply(moved, put(argument))
                )
        fields = [field for field in getattr(item, "__match_args__", ()) if field != "operator"]
        return replace(item, **{field: put(getattr(item, field)) for field in fields}) if fields else item  # type: ignore[type-var]

    return put(node)


class _TooLongError(Exception):
    pass


def unrolled(total: Sum, most: int) -> Node:
    """The sum, and those inside it, term by term if there are at most `most` terms in all."""
    left = most

    def unroll(item: Node) -> Node:
        nonlocal left
        match item:
            case Mul(factors):
                return mul(*map(unroll, factors))
            case Sum(index, int(low), int(high), body):
                left -= high - low + 1
                if left < 0:
                    raise _TooLongError
                terms = (substituted(body, _only(index, value)) for value in range(low, high + 1))
                return add(*map(unroll, terms))
        return item

    try:
        return unroll(total)
    except _TooLongError:
        return total


def _only(index: Name, value: int) -> Callable[[Name], Node]:
    return lambda symbol: value if symbol == index else symbol
