"""What `optimize` returns."""

from dataclasses import dataclass
from fractions import Fraction

from flint import arb

from ..evaluation.exact import exact_total
from ..evaluation.pdp import chain_pdp, pdp_ball
from ..model.chain import Allocation
from ..numerics.balls import ball, precision
from ..numerics.real import Real
from ..numerics.rounding import rounded, working_bits
from .problem import BITS, Search

TOLERANCE = Fraction(1, 10**12)
INTERRUPTED = "interrupted"
# A complete search of irrational links may take PDPs this close for equal.
TIE = Fraction(1, 10**40)


@dataclass(frozen=True)
class Optimum:
    """An allocation, and a bound below which no allocation of the same budget can go.

    `gap` is 1 − lower_bound/pdp, and `proven_optimal` means that it is at most 1e-12.
    `candidates` is the size of the method's list. `stopped` says why a search ended early:
    "time limit", "memory limit" or "interrupted".
    """

    q: Allocation
    budget: int
    pdp: Real
    lower_bound: Real
    gap: float
    proven_optimal: bool
    candidates: int
    method: str
    scheme: str
    stopped: str | None
    note: str | None


def report(search: Search, method: str, stopped: str | None, digits: int) -> Optimum:
    chain = search.problem.chain(search.best())
    bits = max(working_bits(digits), BITS)
    with precision(bits):
        value = pdp_ball(chain, bits)
        lower: arb | Fraction = search.lower
        gap = arb(0)
        if search.complete:
            exact = exact_total(chain)
            lower = value * ball(1 - TIE) if exact is None else exact
        elif not value.is_zero():
            gap = (1 - lower / value).upper()
        proven = bool(gap <= ball(TOLERANCE))
    return Optimum(
        q=chain.q,
        budget=search.problem.budget,
        pdp=chain_pdp(chain, digits),
        lower_bound=rounded(lower, digits, "down"),
        gap=max(float(gap), 0.0),
        proven_optimal=proven,
        candidates=search.candidates,
        method=method,
        scheme=chain.scheme.name,
        stopped=stopped,
        note=chain.never_delivers(),
    )
