"""The exact chance of delivery, in whole numbers over one denominator.

Fractions would take a gcd of two long numbers at every addition. Here there is one, at the end.
"""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from math import lcm

from flint import fmpq, fmpz, fmpz_mat

from ..model.chain import Chain
from ..model.schemes.base import ClosedScheme, passed
from ..model.schemes.non_cooperative import NonCooperative
from ..model.schemes.semi_cumulative import SemiCumulative
from ..model.weights import LawTable, Odds
from ..numerics.numbers import to_fmpq
from ..numerics.semiring import product

# Python's own integers are the faster below about this many bits.
_SHORT_BITS = 2000


def exact_delivered(chain: Chain) -> fmpq:
    """For rational links only."""
    if has_matrices(chain):
        return _by_matrices(chain.exact_outages, chain.q, isinstance(chain.scheme, SemiCumulative))
    if chain.independent and isinstance(chain.scheme, ClosedScheme):
        return _by_steps(chain.scheme, chain.exact_outages, chain.q)
    return _by_tables(chain)


def has_matrices(chain: Chain) -> bool:
    """Whether each hop is a 2 × 2 matrix, so that the time is nearly linear in the result's length."""
    return chain.independent and isinstance(chain.scheme, SemiCumulative | NonCooperative)


def _by_matrices(outages: Sequence[Fraction], q: Sequence[int], lends: bool) -> fmpq:
    """The state is the row (bare, covered) of `SemiCumulative`, whose sum is the packets that are alive."""
    ratios = [outage.as_integer_ratio() for outage in outages]
    # A hop that cannot lend, such as the last, may as well be followed by one that always fails.
    following = [*ratios[1:], (1, 1)] if lends else [(1, 1)] * len(q)
    matrices, scales = [], []
    for (top, bottom), (next_top, next_bottom), attempts in zip(ratios, following, q, strict=True):
        whole = lcm(bottom, next_bottom) if attempts > 1 else bottom
        a, b = top * (whole // bottom), next_top * (whole // next_bottom)
        if attempts * whole.bit_length() > _SHORT_BITS:
            whole, a, b = fmpz(whole), fmpz(a), fmpz(b)
        scale, exhausted = whole**attempts, a**attempts
        # β_E in closed form: whole numbers lose nothing by the subtraction.
        external = (exhausted - b**attempts) // (a - b) if a != b else attempts * a ** max(attempts - 1, 0)
        bare = (whole - a) * external
        covered = scale - exhausted - bare
        matrices.append(fmpz_mat(2, 2, [bare, covered, bare + exhausted, covered]))
        scales.append(fmpz(scale))
    through = product(matrices)
    return fmpq(through[0, 0] + through[0, 1], product(scales))


def _by_steps(scheme: ClosedScheme, outages: Sequence[Fraction], q: Sequence[int]) -> fmpq:
    state, scales = scheme.start(fmpq(1)), []
    for step in scheme.steps([Odds(p, 1 - p) for p in map(to_fmpq, outages)], q, fmpq(1)):
        state, _ = step(state)
        scales.append(_common_denominator(state))
        state = [weight * scales[-1] for weight in state]
    return scheme.delivered(state) / product(scales)


def _by_tables(chain: Chain) -> fmpq:
    """A packet that passes a hop takes one entry of its table, so each table can be scaled by itself."""
    laws, scales = [], []
    for _, succeed in chain.scheme.tables(chain.exact_weights(), chain.q, fmpq(1)):
        scales.append(scale := _common_denominator(succeed))
        laws.append(LawTable([], [(chance * scale).p for chance in succeed]))
    last = reduce(lambda _, arrivals: arrivals, chain.scheme.arrivals(laws, chain.q, fmpz(1)))
    return fmpq(passed(chain.q[-1], laws[-1], last), product(scales))


def _common_denominator(values: Sequence[fmpq]) -> fmpz:
    return reduce(fmpz.lcm, (value.q for value in values))
