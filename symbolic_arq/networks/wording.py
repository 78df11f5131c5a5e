"""Phrases that notes and messages share."""

from collections.abc import Hashable
from fractions import Fraction

from ..model.errors import quoted
from ..model.numbers import plain


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: Fraction) -> str:
    return f"{plain(100 * share)}%"


def link_name(*nodes: Hashable) -> str:
    return " -> ".join(quoted(node).removeprefix("'").removesuffix("'") for node in nodes)
