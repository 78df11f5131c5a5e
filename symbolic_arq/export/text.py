"""Formulas as plain text for a terminal."""

from collections.abc import Mapping
from functools import cache

from ..formulas.derivation import Derivation
from ..formulas.tree import Add, Call, Case, Mul, Name, Node, Pow, Quotient, Shown, Sum, split_sign
from .equations import definitions_for_reading, symbols_of
from .latex.layout import EMPTY, Box, Joint, break_lines, joined, wrapped
from .notation import Spelling, spell

_COLUMNS = 100


def _box(text: str) -> Box:
    return Box(text, len(text))


_SIGNS = {negative: Joint(_box(f" {s} "), EMPTY, _box(f"{s} "), True) for negative, s in enumerate("+-")}
_TIMES = Joint(_box("*"), EMPTY, _box("* "))
_COMMA = Joint(_box(", "), _box(","), EMPTY)
_SPACE = Joint(_box(" "), EMPTY, EMPTY, True)


class _Printer:
    def __init__(self, spellings: Mapping[Name, Spelling]) -> None:
        self.names = {symbol: _box("_".join((s.base, *s.below, *s.above))) for symbol, s in spellings.items()}
        self.repeated = cache(self.compose)

    def bracketed(self, node: Node, loose: type | tuple[type, ...]) -> Box:
        box = self.print(node)
        return wrapped(_box("("), box, _box(")")) if isinstance(node, loose) else box

    def tight(self, node: Node) -> str:
        return self.print(node).text.replace(" ", "")

    def print(self, node: Node) -> Box:
        # A long formula is made of a few powers and sums, each of them thousands of times.
        return self.repeated(node) if isinstance(node, Pow | Sum) else self.compose(node)

    def compose(self, node: Node) -> Box:
        match node:
            case int():
                return _box(str(node))
            case Name():
                return self.names[node]
            case Add(terms):
                later = [split_sign(term) for term in terms[1:]]
                parts = [self.print(terms[0]), *(self.bracketed(term, Add) for _, term in later)]
                return joined(parts, [_SIGNS[negative] for negative, _ in later])
            case Mul(factors):
                negative, magnitude = split_sign(node)
                if negative:
                    return wrapped(_box("-"), self.bracketed(magnitude, Add))
                return joined(
                    [self.bracketed(f, (Add, Case)) for f in factors], [_TIMES] * (len(factors) - 1)
                )
            case Pow(base, exponent):
                raised = (
                    self.tight(exponent) if isinstance(exponent, int | Name) else f"({self.tight(exponent)})"
                )
                return _box(f"{self.bracketed(base, (Add, Mul)).text}^{raised}")
            case Quotient(top, bottom):
                return _box(f"{self.bracketed(top, Add).text}/{self.bracketed(bottom, Add).text}")
            case Sum(index, low, high, body):
                over = _box(f"for {self.tight(index)}={self.tight(low)}..{self.tight(high)})")
                return joined(
                    [wrapped(_box("sum("), self.print(body)), over], [_SPACE._replace(separates_terms=False)]
                )
            case Call(function, arguments):
                inner = joined(list(map(self.print, arguments)), [_COMMA] * (len(arguments) - 1))
                return wrapped(_box(f"{function}("), inner, _box(")"))
            case Case(left, right, value, otherwise):
                usual = wrapped(
                    EMPTY, self.print(value), _box(f" if {self.tight(left)} != {self.tight(right)}")
                )
                return joined([usual, wrapped(_box("else "), self.print(otherwise))], [_SPACE])
            case Shown(display, _):
                return self.print(display)

    def equation(self, symbol: Name, relation: str, body: Node, margin: str) -> list[str]:
        whole = wrapped(_box(f"{self.names[symbol].text} {relation} "), self.print(body))
        return [margin + line.text for line in break_lines(whole, _COLUMNS - len(margin), _box("    "))]


def to_text(subject: Name, derivation: Derivation, renames: Mapping[str, str] | None) -> str:
    printer = _Printer(spell(symbols_of(subject, derivation), renames))
    lines = printer.equation(subject, "~" if derivation.asymptotic else "=", derivation.body, "")
    if definitions := definitions_for_reading(derivation):
        lines.append("where")
        lines += [line for symbol, body in definitions for line in printer.equation(symbol, "=", body, "  ")]
    return "\n".join([*lines, *filter(None, [derivation.remark])])
