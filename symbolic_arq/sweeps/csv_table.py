"""A sweep's rows as CSV, which pandas and pgfplots both read, and as a DataFrame."""

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import TYPE_CHECKING, TypeAlias

from ..errors import warn
from ..model.wording import counted
from ..numerics.real import Real
from ..numerics.rounding import held_log10, rounded
from .row import LOG_DIGITS, OWN_FIELDS, SweepRow

if TYPE_CHECKING:
    from pandas import DataFrame

Cell: TypeAlias = str | int | float | Fraction | Real | None
Column: TypeAlias = Callable[[SweepRow], Cell]


def log10_pdp(row: SweepRow) -> Real | float | None:
    if not row.pdp:
        return -math.inf
    return held_log10(row.pdp, LOG_DIGITS) if row.log10_pdp is None else row.log10_pdp


def _simulated(field: str) -> Column:
    return lambda row: getattr(row.simulation, field, None)


def _setting(key: str) -> Column:
    return lambda row: row.settings[key]


def columns(rows: Sequence[SweepRow]) -> dict[str, Column]:
    """The same columns for every sweep, and last one for each setting that this sweep set."""
    given = rows[0].settings if rows else {}
    further = [key for key in dict.fromkeys([*OWN_FIELDS, *given]) if key in given]
    return {
        **{name: attrgetter(name) for name in ("curve", "scheme", "method", "snr_db", "budget")},
        "q": lambda row: " ".join(map(str, row.q)),
        "pdp": attrgetter("pdp"),
        "log10_pdp": log10_pdp,
        "candidates": attrgetter("candidates"),
        "proven_optimal": lambda row: None if row.proven_optimal is None else int(row.proven_optimal),
        "simulated": _simulated("estimate"),
        "simulated_lower": _simulated("lower"),
        "simulated_upper": _simulated("upper"),
        **{name: attrgetter(name) for name in ("asymptote", "diversity")},
        **{key: _setting(key) for key in further},
    }


def _general(decimal: str) -> str:
    """A decimal of at most 15 digits as C's %g writes it. A float holds that many, if it is in range."""
    return f"{float(decimal):.{LOG_DIGITS}g}" if 1e-300 < abs(float(decimal)) < 1e300 else decimal


def _text(name: str, cell: Cell) -> str:
    if isinstance(cell, Fraction):
        return "-" * (cell < 0) + _general(str(rounded(abs(cell), LOG_DIGITS)))
    if name == "log10_pdp" and isinstance(cell, Real):
        return _general(str(cell))
    return "nan" if cell is None else str(cell)


def to_csv(rows: Sequence[SweepRow]) -> str:
    """It has no quotes and no empty cells."""
    named = columns(rows)
    lines = (",".join(_text(name, column(row)) for name, column in named.items()) for row in rows)
    return "\n".join([",".join(named), *lines]) + "\n"


def _numeric(cell: Cell) -> str | int | float:
    return math.nan if cell is None else cell if isinstance(cell, str | int) else float(cell)


def to_frame(rows: Sequence[SweepRow], notes: Sequence[str]) -> "DataFrame":
    try:
        import pandas
    except ImportError as error:
        raise ImportError("A DataFrame needs pandas. Install it with: pip install pandas") from error

    named = columns(rows) | {name: _simulated(name) for name in ("dropped", "packets")}
    data = {name: [_numeric(column(row)) for row in rows] for name, column in named.items()}
    by_hop = zip(*(row.q for row in rows), strict=True)
    frame = pandas.DataFrame(data | {f"q_{hop}": list(q) for hop, q in enumerate(by_hop, 1)})
    frame.attrs["notes"] = list(notes)
    if tiny := sum(0 < row.pdp < sys.float_info.min for row in rows):
        note = f"at {counted(tiny, 'point')} the PDP is too small for a float. Use the column log10_pdp there"
        frame.attrs["notes"].append(note)
        warn(note)
    return frame
