"""One style for each scheme and method. Dashes and markers differ too, so no curve relies on its colour."""

import zlib
from collections.abc import Iterator
from itertools import cycle, islice, repeat
from typing import Any, NamedTuple

from ..model.schemes import FULLY, NON_COOPERATIVE, SEMI

Dashes = tuple[float, ...]

# Sizes differ, so that curves which coincide still show both of their markers.
MARKERS = {
    "o": 3.4,
    "s": 4.2,
    "^": 4.6,
    "D": 3.8,
    "v": 4.6,
    "x": 4.2,
    "p": 5,
    "+": 5.5,
    "<": 4.6,
    "*": 5.5,
    ">": 4.6,
}


class Style(NamedTuple):
    color: str
    dashes: Dashes
    marker: str

    def line(self) -> dict[str, Any]:
        return {
            "color": self.color,
            "linestyle": (0, self.dashes) if self.dashes else "-",
            "linewidth": 1,
            "marker": self.marker,
            "markersize": MARKERS[self.marker],
            "markerfacecolor": "none",
            "markeredgewidth": 0.7,
        }


# In grey, the three schemes are 0%, 52% and 28% as light as the paper.
_SCHEMES = {
    SEMI: Style("#000000", (), "o"),
    NON_COOPERATIVE: Style("#e07000", (5, 2), "s"),
    FULLY: Style("#1450a8", (6, 1.5, 1, 1.5), "^"),
}
_METHODS = {
    "exhaustive": Style("#8c8c8c", (), "+"),
    "one-fold": Style("#6a1b7a", (2, 1.2), "D"),
    "multi-fold": Style("#009e73", (9, 2), "v"),
    "greedy": Style("#b2182b", (3, 1, 1, 1), "x"),
}
# Their lengths have no common factor, so the combinations repeat only after 210.
_COLOURS = ("#7b3294", "#1b9e77", "#a50f15", "#3a9ad9", "#6b4a12", "#d957a8", "#005a5a")
_DASHES: tuple[Dashes, ...] = ((2, 2), (10, 1.5), (2.5, 1), (5, 1, 1, 1, 1, 1), (7, 1.2, 2.5, 1.2))
_FURTHER_MARKERS = ("<", "D", "v", "p", "*", ">")


def style_of(scheme: str, method: str) -> Style:
    """A counter's style follows from its bits, and a rule's from its name."""
    kind, _, bits = scheme.partition(":")
    number = int(bits) if kind == "counter" and bits.isdecimal() else 31 + zlib.crc32(scheme.encode()) % 179
    own = _SCHEMES.get(scheme) or Style(
        _COLOURS[number % 7], _DASHES[number % 5], _FURTHER_MARKERS[number % 6]
    )
    if method == "exhaustive":  # the one such method that every scheme has
        return _METHODS[method]._replace(dashes=own.dashes)
    return _METHODS.get(method, own)


def alternatives(style: Style) -> Iterator[Style]:
    """The style, and then others of its colour, each with other dashes and another marker than the last."""
    dashes = dict.fromkeys([style.dashes, *_DASHES])
    markers = dict.fromkeys([style.marker, *_FURTHER_MARKERS[1:], "x", "+"])  # none of the schemes'
    every = map(Style, repeat(style.color), cycle(dashes), cycle(markers))
    return islice(every, len(dashes) * len(markers))
