"""A sweep as CSV that pandas and pgfplots both read: fixed columns, no quotes and no empty cells."""

from collections.abc import Callable

from ..numerics.real import log10
from .plan import SweepRow
from .sweep import Sweep


def _short(value: float) -> str:
    return f"{value:.15g}"


_COLUMNS: dict[str, Callable[[SweepRow], object]] = {
    "curve": lambda row: row.curve,
    "scheme": lambda row: row.scheme,
    "method": lambda row: row.method,
    "snr_db": lambda row: None if row.snr_db is None else _short(float(row.snr_db)),
    "budget": lambda row: row.budget,
    "q": lambda row: " ".join(map(str, row.q)),
    "pdp": lambda row: row.pdp,
    # A float reads a PDP below 1e-308 as 0.
    "log10_pdp": lambda row: _short(log10(row.pdp)),
    "candidates": lambda row: row.candidates,
    "proven_optimal": lambda row: None if row.proven_optimal is None else int(row.proven_optimal),
    "simulated": lambda row: row.simulation and row.simulation.estimate,
    "simulated_lower": lambda row: row.simulation and row.simulation.lower,
    "simulated_upper": lambda row: row.simulation and row.simulation.upper,
    "asymptote": lambda row: row.asymptote,
    "diversity": lambda row: None if row.diversity is None else _short(float(row.diversity)),
}


def sweep_csv(sweep: Sweep) -> str:
    """One line for each point of each curve. A value that was not asked for is `nan`."""
    cells = ([cell(row) for cell in _COLUMNS.values()] for row in sweep.rows)
    lines = (",".join("nan" if value is None else str(value) for value in line) for line in cells)
    return "\n".join([",".join(_COLUMNS), *lines]) + "\n"
