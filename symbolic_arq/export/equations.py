"""The equations of a derivation, in the order in which a reader wants them."""

from ..formulas.derivation import Derivation
from ..formulas.tree import Name, Node, names_in

Equation = tuple[Name, Node]

_FAMILIES = ["F", "G", "A", "S", "beta", "d", "C", "b", "a"]


def definitions_for_reading(derivation: Derivation) -> list[Equation]:
    def order(equation: Equation) -> tuple[int, int, tuple[int, ...]]:
        symbol = equation[0]
        return _FAMILIES.index(symbol.family), "NEI".find(symbol.kind), symbol.index

    return sorted(derivation.definitions.items(), key=order)


def symbols_of(subject: Name, derivation: Derivation) -> set[Name]:
    return {subject, *names_in((derivation.body, *derivation.definitions.values()))}
