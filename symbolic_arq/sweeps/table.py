"""A sweep as CSV that pandas and pgfplots both read: no quotes and no empty cells."""

from fractions import Fraction

from ..numerics.real import Real
from ..numerics.rounding import rounded
from .columns import Cell, columns
from .result import Sweep
from .row import LOG_DIGITS


def _general(decimal: str) -> str:
    """A decimal of at most 15 digits as C's %g writes it. A float holds that many, if it is in range."""
    return f"{float(decimal):.{LOG_DIGITS}g}" if 1e-300 < abs(float(decimal)) < 1e300 else decimal


def _text(name: str, cell: Cell) -> str:
    if isinstance(cell, Fraction):
        return "-" * (cell < 0) + _general(str(rounded(abs(cell), LOG_DIGITS)))
    if name == "log10_pdp" and isinstance(cell, Real):
        return _general(str(cell))
    return "nan" if cell is None else str(cell)


def sweep_csv(sweep: Sweep) -> str:
    """A sweep as CSV, with a line for each point of each curve.

    Parameters
    ----------
    sweep
        What `sweep` returns.

    Returns
    -------
    str
        The header and the lines. A value that was not asked for is `nan`. A sweep that sets the rate, the
        LOS component or the blocklength has a last column for it.

    Examples
    --------
    >>> from symbolic_arq import sweep
    >>> print(sweep_csv(sweep([0.1, 0.2], budget=3)).splitlines()[1])  # doctest: +ELLIPSIS
    0,semi-cumulative,optimal,nan,3,2 1,0.064,-1.19382002601611,...
    """
    named = columns(sweep.rows)
    lines = (",".join(_text(name, column(row)) for name, column in named.items()) for row in sweep.rows)
    return "\n".join([",".join(named), *lines]) + "\n"
