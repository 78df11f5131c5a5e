"""Formulas as small trees that keep the paper's order of terms, which sympy would re-sort."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, TypeAlias


@dataclass(frozen=True, slots=True)
class Offset:
    """A hop that is named by a letter, such as j + 1."""

    letter: "Name"
    shift: int = 0

    def __add__(self, step: int) -> "Offset":
        return Offset(self.letter, self.shift + step)

    def __sub__(self, step: int) -> "Offset":
        return self + -step

    def __str__(self) -> str:
        return f"({self.letter}{self.shift:+})" if self.shift else str(self.letter)


Hop: TypeAlias = int | Offset


@dataclass(frozen=True, slots=True)
class Name:
    """A symbol such as P_3 or β_I^{j,j+1}. One of the user's has a `source`: its text, or a sympy symbol."""

    family: str
    index: tuple[Hop, ...] = ()
    kind: str = ""
    source: Hashable = None

    def __str__(self) -> str:
        return "_".join(filter(None, [self.family, self.kind, *map(str, self.index)]))

    @property
    def is_bound(self) -> bool:
        """Whether it is the index of a sum or a family, whose letter does not matter."""
        return self.source is None and self.family in ("i", "j", "k", "n", "r")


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
class Explained:
    """Readers see the node. sympy gets its `meaning`, if it has one: equal, and safer to compute with."""

    meaning: "Node | Monomials | None" = field(default=None, kw_only=True, compare=False)


@dataclass(frozen=True, slots=True)
class Sum(Explained):
    index: Name
    low: "Node"
    high: "Node"
    body: "Node"


@dataclass(frozen=True, slots=True)
class Over:
    """A product or a minimum over a number of hops that is a letter."""

    operator: Literal["prod", "min"]
    index: Name
    low: "Node"
    high: "Node"
    body: "Node"


@dataclass(frozen=True, slots=True)
class Call(Explained):
    """A function that sympy has under this name, or min, max, delta (Kronecker's) or marcum (Q_M(a, b)).

    In a remark, it may also be one of the relations =, >= and <=, or a function with no arguments.
    """

    function: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True, slots=True)
class Case(Explained):
    """`value` where `left` differs from `right`, and `otherwise` where they are equal."""

    left: "Node"
    right: "Node"
    value: "Node"
    otherwise: "Node"


@dataclass(frozen=True, slots=True)
class Apply:
    """A named function at an argument, such as f_j(n)."""

    function: Name
    argument: "Node"


@dataclass(frozen=True, slots=True)
class Function:
    """The definition of a name that takes an argument."""

    parameter: Name
    body: "Node"


@dataclass(frozen=True, slots=True)
class Monomials:
    """`factor` times the sum of every monomial in `bases` whose degree is the last bound.

    The exponents of the first j bases add up to at most the j-th bound.
    """

    bounds: tuple["Node", ...]
    bases: tuple["Node", ...]
    factor: "Node" = 1


Node: TypeAlias = (
    int | Fraction | Name | Add | Mul | Pow | Quotient | Sum | Over | Call | Case | Apply | Function
)


def name(family: str, *index: Hop) -> Name:
    return Name(family, index)


J, N = Offset(name("j")), Offset(name("N"))


def names_in(node: object) -> Iterator[Name]:
    """Each name that a reader sees, at least once. A shared subtree is visited once."""
    pending, seen = [node], set()
    while pending:
        item = pending.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        if isinstance(item, Name):
            yield item
            pending.extend(hop.letter for hop in item.index if isinstance(hop, Offset))
        elif isinstance(item, tuple):
            pending.extend(item)
        elif isinstance(item, Mul):  # by far the commonest
            pending += [factor for factor in item.factors if id(factor) not in seen]
        else:
            pending += [getattr(item, field) for field in getattr(item, "__match_args__", ())]
