"""Trees as LaTeX in the paper's notation, with the width that TeX will give them at 10 pt."""

from collections.abc import Mapping
from string import ascii_letters

from ...formulas.tree import Add, Call, Case, Mul, Name, Node, Pow, Quotient, Shown, Sum, split_sign
from ..notation import GREEK, Spelling
from .layout import EMPTY, Box, Joint, glued, joined, wrapped

# Computer Modern's widths in points, rounded up. Scripts are smaller, but relatively wider.
_WIDTHS = {
    **dict.fromkeys(ascii_letters, 9.3),
    **dict.fromkeys("abcdefghknopqrstuvxyz", 6.0),
    **dict.fromkeys("ijl", 4.7),
    **dict.fromkeys("0123456789", 5.0),
    **dict.fromkeys("PFEASTGCIR", 7.9),
    **{"M": 10.8, "W": 10.9, "q": 4.9, ",": 2.8, "(": 3.9, ")": 3.9, "+": 7.8, "-": 7.8, "=": 7.8},
}
_SCALES = (1.0, 0.82, 0.74)
_GREEK_WIDTH, _SCRIPT_SPACE, _THIN, _OPERATOR, _SIGMA, _TALL_BRACKET = 8.4, 0.5, 1.7, 12.3, 14.5, 7.4

_SIGNS = {
    n: Joint(Box(f" {s} ", _OPERATOR), EMPTY, Box(f"{s} ", _OPERATOR), True) for n, s in enumerate("+-")
}
_TIMES = Joint(Box(" ", 0), EMPTY, Box(r"\times ", _OPERATOR))
_COMMA = Joint(Box(", ", 2.8 + _THIN), Box(",", 2.8), EMPTY)


def _plain(text: str, level: int) -> Box:
    return Box(text, sum(_WIDTHS[character] for character in text) * _SCALES[min(level, 2)])


def _is_tall(node: Node) -> bool:
    parts = node.terms if isinstance(node, Add) else node.factors if isinstance(node, Mul) else ()
    return isinstance(node, Sum | Quotient | Case) or any(map(_is_tall, parts))


class LatexPrinter:
    """`level` counts how deep in sub- and superscripts a node stands."""

    def __init__(self, spellings: Mapping[Name, Spelling]) -> None:
        self.spellings = spellings
        self.powers: dict[tuple[Node, int], Box] = {}

    def name(self, symbol: Name, level: int, exponent: Box | None = None) -> Box:
        base, below, above = self.spellings[symbol]
        if base in GREEK:
            head = Box(f"\\{base}", (5.7 if base == "beta" else _GREEK_WIDTH) * _SCALES[min(level, 2)])
        else:
            head = _plain(base, level)
            if len(base) > 1 and base != "pdp":
                head = Box(rf"\mathrm{{{base}}}", head.width)
        scripts = {
            "_": _plain(",".join(below), level + 1),
            "^": exponent or _plain(",".join(above), level + 1),
        }
        used = {mark: box for mark, box in scripts.items() if box.text}
        text = head.text + "".join(f"{mark}{{{box.text}}}" for mark, box in used.items())
        return Box(text, head.width + max((box.width + _SCRIPT_SPACE for box in used.values()), default=0))

    def bracketed(self, node: Node, level: int) -> Box:
        inner = self.print(node, level)
        if _is_tall(node):  # fixed sizes, since \left and \right cannot span lines
            return wrapped(Box(r"\biggl(", _TALL_BRACKET + _THIN), inner, Box(r"\biggr)", _TALL_BRACKET))
        return wrapped(_plain("(", level), inner, _plain(")", level))

    def factors(self, node: Node, level: int, under_sum: bool) -> list[Box]:
        """A sum that ends another sum's body needs no brackets, and may break like a product."""
        if isinstance(node, Sum):
            first, *rest = self.factors(node.body, level, under_sum=True)
            low = glued(self.print(node.index, 1), _plain("=", 1), self.print(node.low, 1))
            high = self.print(node.high, 1)
            sigma = Box(
                rf"\sum_{{{low.text}}}^{{{high.text}}} ", max(_SIGMA, low.width, high.width) + 2 * _THIN
            )
            return [wrapped(sigma, first), *rest]
        items = node.factors if isinstance(node, Mul) else (node,)
        boxes = []
        for position, item in enumerate(items, 1):
            if isinstance(item, Sum) and under_sum and position == len(items):
                boxes += self.factors(item, level, under_sum)
            else:
                boxes.append((self.bracketed if isinstance(item, Add | Sum) else self.print)(item, level))
        return boxes

    def terms(self, node: Add, level: int) -> Box:
        later = [split_sign(term) for term in node.terms[1:]]
        parts = [self.print(node.terms[0], level)]
        parts += [(self.bracketed if isinstance(term, Add) else self.print)(term, level) for _, term in later]
        if level == 0:
            return joined(parts, [_SIGNS[negative] for negative, _ in later])
        signs = [EMPTY, *(_plain("+-"[negative], level) for negative, _ in later)]
        return glued(*(box for pair in zip(signs, parts, strict=True) for box in pair))

    def power(self, node: Pow, level: int) -> Box:
        exponent = self.print(node.exponent, level + 1)
        if isinstance(node.base, Name) and not self.spellings[node.base].above:
            return self.name(node.base, level, exponent)
        base = (self.print if isinstance(node.base, int) else self.bracketed)(node.base, level)
        return glued(base, Box(f"^{{{exponent.text}}}", exponent.width + _SCRIPT_SPACE))

    def call(self, node: Call, level: int) -> Box:
        if node.function == "exp":
            exponent = self.print(node.arguments[0], level + 1)
            return Box(f"e^{{{exponent.text}}}", 4.7 + exponent.width + _SCRIPT_SPACE)
        inner = joined(
            [self.print(item, level) for item in node.arguments], [_COMMA] * (len(node.arguments) - 1)
        )
        head = Box(f"\\{node.function}(", 8.8 if node.function == "delta" else 24.3)
        return wrapped(head, inner, _plain(")", level))

    def cases(self, node: Case) -> Box:
        rows, rest = [], node
        while True:
            left, right = self.print(rest.left, 0), self.print(rest.right, 0)
            rows.append((self.print(rest.value, 0), glued(left, Box(r" \neq ", 13.4), right)))
            if not isinstance(rest.otherwise, Case):
                break
            rest = rest.otherwise
        if len(rows) > 1:  # each later row holds only where the first does not
            equal = glued(self.print(node.left, 0), Box(" = ", 13.4), self.print(node.right, 0))
            rows[1] = rows[1][0], glued(equal, Box(r" \neq ", 13.4), self.print(rest.left, 0))
        rows.append((self.print(rest.otherwise, 0), Box(r"\text{otherwise}", 40)))
        text = r" \\[2ex] ".join(f"{value.text}, & {condition.text}" for value, condition in rows)
        width = max(value.width for value, _ in rows) + max(condition.width for _, condition in rows)
        return Box(rf"\begin{{cases}} {text} \end{{cases}}", width + 25)

    def print(self, node: Node, level: int = 0) -> Box:
        match node:
            case int():
                return _plain(str(node), level)
            case Name():
                return self.name(node, level)
            case Add():
                return self.terms(node, level)
            case Mul() | Sum():
                negative, magnitude = split_sign(node)
                parts = self.factors(magnitude, level, under_sum=False)
                product = joined(parts, [_TIMES] * (len(parts) - 1))
                return wrapped(_plain("-", level), product) if negative else product
            case Pow():
                if (node, level) not in self.powers:
                    self.powers[node, level] = self.power(node, level)
                return self.powers[node, level]
            case Quotient(top, bottom):
                above, below = self.print(top, level), self.print(bottom, level)
                return Box(rf"\dfrac{{{above.text}}}{{{below.text}}}", max(above.width, below.width) + 4.1)
            case Call():
                return self.call(node, level)
            case Case():
                return self.cases(node)
            case Shown(display, _):
                return self.print(display, level)
