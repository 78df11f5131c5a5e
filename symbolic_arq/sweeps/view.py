"""What a figure of a sweep shows: its quantity, its target line and its limits."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from ..errors import InputError, one_of, quoted
from ..export.plots.scales import exponent_of
from ..model.parsing import to_list
from ..numerics.numbers import NumberLike, in_range, to_fraction

# Two numbers, either of which may be None, or text such as "1e-9,1" or "0:30".
LimitsLike: TypeAlias = Sequence[NumberLike | None] | str


def _positive(value: NumberLike, what: str) -> Fraction:
    if (number := to_fraction(value, what)) <= 0:
        raise InputError(f"{what} must be above 0 on a logarithmic axis, not {quoted(value)}.")
    return number


def _ends(
    limits: LimitsLike | None, name: str, read: Callable[[NumberLike], Fraction]
) -> list[Fraction | None]:
    if limits is None:
        return [None, None]
    items = limits.split(":") if isinstance(limits, str) and ":" in limits else to_list(limits, name)
    ends = [None if item is None or item == "" else read(item) for item in items]
    if len(ends) != 2 or (ends[0] is not None and ends[1] is not None and ends[0] >= ends[1]):
        example = "0,30" if name == "xlim" else "1e-9,1"
        raise InputError(
            f"{name} takes the lower end and then the upper, as {example}, not {quoted(limits)}."
        )
    return ends


@dataclass(frozen=True)
class View:
    y: str
    target: Fraction | None
    xlim: Sequence[Fraction | None]
    ylim: Sequence[Fraction | None]

    @classmethod
    def of(
        cls, y: str, target: NumberLike | None, xlim: LimitsLike | None, ylim: LimitsLike | None
    ) -> "View":
        y = one_of(y, ["pdp", "candidates"], "quantity to plot")
        level = None if target is None else _positive(target, "The target")
        if level is not None and (y != "pdp" or level > 1):
            raise InputError("A target is a PDP, such as 1e-5, and belongs on a plot of the PDP.")
        return cls(
            y,
            level,
            _ends(xlim, "xlim", lambda end: in_range(end, "An end of xlim", -(10**15), 10**15)),
            _ends(ylim, "ylim", lambda end: _positive(end, "An end of ylim")),
        )

    @property
    def exponents(self) -> list[float]:
        """log10 of each height that the view names."""
        return [exponent_of(value) for value in (self.target, *self.ylim) if value is not None]
