"""What each curve of a sweep is called, and how it is marked."""

from collections.abc import Collection, Sequence
from itertools import cycle
from typing import NamedTuple

from .row import FIXED, Axis, SweepRow
from .styles import MARKERS, Style, alternatives, style_of

_SHOWN_HOPS = 8


class Look(NamedTuple):
    """`family` names the scheme and the method, and `variant` the allocation or the budget.

    Either is empty if all curves share it.
    """

    family: str
    variant: str
    style: Style

    @property
    def name(self) -> str:
        return ", ".join(filter(None, [self.family, self.variant]))


def _method(curve: Sequence[SweepRow]) -> str:
    """A search that stopped early is not called optimal."""
    method = curve[0].method
    return "best found" if method == "optimal" and not all(row.proven_optimal for row in curve) else method


def _variant(
    axis: Axis, curve: Sequence[SweepRow], allocations: Sequence[Sequence[int]], says_how: bool
) -> str:
    row = curve[0]
    if row.method != FIXED:
        budget = "" if axis == "budget" else rf"$q_\mathrm{{sum}}$ = {row.budget}"
        return f"{_method(curve)}, {budget}" if says_how else budget
    if len(row.q) > _SHOWN_HOPS:
        return f"allocation {allocations.index(row.q) + 1}"
    return rf"$\mathbf{{q}}$ = ({', '.join(map(str, row.q))})"


def looks(axis: Axis, curves: Sequence[Sequence[SweepRow]], taken: Collection[Style]) -> list[Look]:
    """Each curve has the style of its scheme or method, unless that is `taken` or an earlier curve has it.

    Where several schemes each have several allocations or budgets, the marker tells those apart instead.
    """
    allocations = list(dict.fromkeys(curve[0].q for curve in curves if curve[0].method == FIXED))
    schemes = {curve[0].scheme for curve in curves}
    methods = {_method(curve) for curve in curves} - {FIXED}
    # Beside given allocations, an optimised curve must say that it is one.
    in_variant = bool(allocations) and methods == {"optimal"}
    in_family = bool(methods - {"optimal"})
    variants = [_variant(axis, curve, allocations, in_variant) for curve in curves]
    markers = dict(zip(dict.fromkeys(variants), cycle(MARKERS)))
    # A simulated curve has markers along only a part of its length.
    by_marker = len(markers) > 1 and len(curves) > len(markers) and not curves[0][0].simulation
    used, result = set(taken), []
    for curve, variant in zip(curves, variants, strict=True):
        scheme, method = curve[0].scheme, _method(curve)
        words = [scheme] * (len(schemes) > 1) + [method] * (in_family and method != FIXED)
        style = style_of(scheme, curve[0].method)
        if by_marker:
            style = style._replace(marker=markers[variant])
        style = next((free for free in alternatives(style) if free not in used), style)
        used.add(style)
        result.append(Look(", ".join(words), variant if len(markers) > 1 else "", style))
    return result
