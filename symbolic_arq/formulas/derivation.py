"""A derived formula: one equation, and the definitions of the names in it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..model.chain import Allocation
from ..model.schemes.base import Scheme
from .betas import Attempts
from .tree import Name, Node, name, names_in

Matrix = list[list[Node]]


@dataclass(frozen=True)
class Request:
    hops: int
    given: Allocation | None
    part: str
    scheme: Scheme

    @property
    def q(self) -> Attempts:
        return Attempts(self.given)

    @property
    def subject(self) -> Name:
        if self.part == "F":
            return name("F", self.hops)
        return Name("pdp", (self.hops,), "".join(word[0] for word in self.scheme.name.split("-")))


@dataclass(frozen=True)
class Derivation:
    """`build` and `define` run only when asked: a large polynomial may never need a tree."""

    build: Callable[[], Node]
    define: Callable[[Name], Node | None] = lambda symbol: None
    asymptotic: bool = False
    remark: str | None = None
    terms: int | None = None
    # For a recurrence too long to nest: matrices whose 1 × 1 product is the formula.
    transfer: Callable[[], list[Matrix]] | None = None

    @cached_property
    def body(self) -> Node:
        return self.build()

    @cached_property
    def definitions(self) -> dict[Name, Node]:
        """Each name that the body needs, after those that it needs in turn."""
        found: dict[Name, Node] = {}
        seen: set[Name] = set()
        # An explicit stack, since a recurrence nests thousands deep.
        stack: list[tuple[Name, Node | None]] = [(symbol, None) for symbol in names_in(self.body)]
        while stack:
            symbol, ready = stack.pop()
            if ready is not None:
                found[symbol] = ready
            elif symbol not in seen:
                seen.add(symbol)
                if (definition := self.define(symbol)) is not None:
                    stack.append((symbol, definition))
                    stack.extend((inner, None) for inner in names_in(definition))
        return found
