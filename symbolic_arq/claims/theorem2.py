"""Theorem 2: borrowing never raises the PDP, at high SNR or at any other."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from itertools import cycle, islice

from flint import arb

from ..checker.boxes import UNIT, simple_points
from ..checker.positivity import nonzero_point, variables
from ..checker.results import HOLDS, listed, number_text
from ..evaluation.pdp import chain_pdp, pdp_ball
from ..model.chain import Allocation, Chain
from ..model.channels.rician import Rician
from ..model.links import Link, any_fades, at_snr, reference_snr
from ..model.schemes import NON_COOPERATIVE, SEMI, to_scheme
from ..model.wording import counted
from ..numerics.balls import precision
from ..numerics.numbers import plain
from ..numerics.rounding import certified
from ..numerics.semiring import Number
from .claim import Claim, Outcome, Refuted, Run, Undecided
from .on_links import compare, exact_point, witness_at, witness_near
from .protocol import walked_pdp
from .scope import Scope, coefficients

LOS = tuple(Fraction(c, 10) for c in (1, 5, 9, 3, 7))
Q = (4, 2, 1, 3, 2)
SNR_DB = tuple(map(Fraction, range(0, 301, 20)))
_DIGITS = 6
_BITS = 256
_EQUALITY = "q_1 = … = q_{N−1} = 1, or where neither scheme can deliver a packet"


def sides(outages: Sequence[Number], q: Allocation) -> tuple[Number, Number]:
    return walked_pdp(outages, q), walked_pdp(outages, q, borrowing=False)


def should_tie(q: Allocation) -> bool:
    """The documented condition for equality, for outages strictly between 0 and 1."""
    stuck = any(own == 0 and before <= 1 for before, own in zip((0, *q), q, strict=False))
    return stuck or all(own == 1 for own in q[:-1])


def _prove(run: Run, q: Allocation) -> bool:
    """Whether the two PDPs are the same polynomial; if not, the first is proved strictly smaller."""
    semi, alone = sides(variables(len(q)), q)
    gap, box, at = alone - semi, (UNIT,) * len(q), partial(witness_at, partial(sides, q=q), q=q)
    if gap != 0 and (point := run.failure_of(gap, box, q, strict=True)) is not None:
        raise Refuted(at(point), "The semi-cumulative PDP (lhs) is not below the other (rhs).")
    if (gap == 0) != should_tie(q):
        point = nonzero_point(gap, box) or next(simple_points(box))
        raise Refuted(at(point), f"The PDPs are not equal exactly where {_EQUALITY}.")
    return bool(gap == 0)


def _chains(links: Sequence[Link], q: Allocation) -> list[Chain]:
    return [Chain(tuple(links), q, to_scheme(name)) for name in (SEMI, NON_COOPERATIVE)]


def _delivered(chain: Chain) -> arb:
    return chain.walk(_BITS).delivered


def _ties_on(links: Sequence[Link], q: Allocation) -> bool:
    """Whether the two PDPs are equal on these links; if not, the first is strictly smaller."""
    semi, alone = _chains(links, q)
    if exact_point(links) is None:
        if semi.never_delivers() or tuple(semi.scheme.most_attempts(q)) == q:
            return True  # no packet arrives, or none can borrow: the two protocols act alike
        with precision(_BITS):  # at low SNR both PDPs are all but 1, and only the deliveries differ visibly
            if _delivered(alone) < _delivered(semi):
                return False
    order = compare(partial(sides, q=q), links, coefficients(q))
    if order is None:
        raise Undecided(f"Ball arithmetic does not separate the two PDPs at q = {listed(q)}.")
    if order > 0:
        witness = witness_near(partial(sides, q=q), links, q)
        raise Refuted(witness, "The semi-cumulative PDP (lhs) is above the other (rhs).")
    return order == 0


def _tabulated(scope: Scope) -> tuple[Allocation, list[Sequence[Link]]]:
    """The q of the table, and the links of each of its rows."""
    q = scope.q or tuple(islice(cycle(Q), scope.hops if scope.links else len(Q)))
    if scope.links is not None and scope.snr_db is None:
        return q, [scope.links]
    links = scope.links or [Rician(c, snr_db=0) for c in islice(cycle(LOS), len(q))]
    return q, [at_snr(links, snr) for snr in scope.snr_db or SNR_DB]


def _row(links: Sequence[Link], q: Allocation) -> tuple[str, ...]:
    semi, alone = _chains(links, q)
    if _ties_on(links, q):
        ratio = "1"
    else:
        quotient = certified(lambda bits: [pdp_ball(semi, bits) / pdp_ball(alone, bits)], _DIGITS)
        ratio = str(quotient[0])
    snr = number_text(reference_snr(links)) if any_fades(links) else "none"
    return snr, str(chain_pdp(semi, _DIGITS)), str(chain_pdp(alone, _DIGITS)), ratio


def _check(run: Run) -> Outcome:
    scope = run.scope
    q, rows = _tabulated(scope)
    table = (
        ("SNR (dB)", "Semi-cumulative", "Non-cooperative", "Ratio"),
        *(_row(x, q) for x in run.each(rows)),
    )
    ties = [
        _ties_on(scope.links, x) if scope.links else _prove(run, x) for x in run.each(scope.allocations())
    ]
    where = "On the given links" if scope.links else "For all P in (0, 1), and so at every SNR,"
    details = [
        f"{where} the semi-cumulative PDP is strictly smaller for "
        f"{counted(ties.count(False), 'allocation')}, and the two are equal for {ties.count(True):,}."
    ]
    if scope.links is None:
        details.append(f"They are equal exactly where {_EQUALITY}.")
    los = listed(map(plain, islice(cycle(LOS), len(q))))
    source = "the given links" if scope.links else f"Rician links with c = {los} and R = 1"
    details.append(f"The table is for {source}, at q = {listed(q)}. Rounding decides no row.")
    return Outcome(HOLDS, run.evidence, tuple(details), table=table)


CLAIM = Claim(
    "theorem2",
    "For the same q, the PDP of the semi-cumulative scheme is at most that of the non-cooperative scheme.",
    _check,
    size=lambda scope: scope.size() + len(scope.snr_db or SNR_DB),
)
