"""Brackets as tall as what they hold."""

from ...formulas.tree import Add, Apply, Call, Case, Mul, Node, Over, Pow, Quotient, Sum
from .layout import Box, wrapped
from .widths import THIN

# Fixed sizes, since \left and \right cannot span lines.
_SIZES = [
    ("", "", 3.9),
    (r"\bigl", r"\bigr", 4.6),
    (r"\biggl", r"\biggr", 7.4 + THIN / 2),
    (r"\Biggl", r"\Biggr", 8 + THIN),
]


def height_of(node: Node) -> int:
    """Which of the sizes of bracket goes around a node."""
    match node:
        case Add(parts) | Mul(parts):
            return max(map(height_of, parts))
        case Call("sqrt", (inner,)):
            return 3 if height_of(inner) >= 2 else 1
        case Call(_, parts):
            return max(1, *map(height_of, parts))
        case Pow(base, _):
            return height_of(base)
    return 2 if isinstance(node, Sum | Over | Quotient | Case) else int(isinstance(node, Apply))


def enclosed(inner: Box, height: int, pair: tuple[str, str] = ("(", ")")) -> Box:
    left, right, width = _SIZES[height]
    width += 0.6 * (pair[0] != "(")
    return wrapped(Box(left + pair[0], width), inner, Box(right + pair[1], width))
