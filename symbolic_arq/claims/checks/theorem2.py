"""Theorem 2: borrowing never raises the PDP, at high SNR or at any other."""

from collections.abc import Sequence
from functools import partial

from ...checker.boxes import UNIT, simple_points
from ...checker.positivity import nonzero_point, variables
from ...checker.results import HOLDS, listed
from ...model.chain import Allocation
from ...model.links import Link, is_independent
from ...model.wording import counted
from ...numerics.balls import precision
from ..borrowing import effects
from ..claim import Claim, Outcome, Refuted, Run, Undecided
from ..on_laws import BITS, tables, witness_on
from ..on_links import sign, witness_at
from ..protocol import Laws, Pair, Value, law_drops, powers
from . import theorem2_table

_EQUALITY = "q_1 = … = q_{N−1} = 1, or where neither scheme can deliver a packet"


def sides(laws: Laws, q: Sequence[int]) -> Pair:
    return sum(law_drops(laws, q)), sum(law_drops(laws, q, borrowing=False))


def should_tie(q: Allocation) -> bool:
    """The documented condition for equality, for independent attempts with 0 < P_j < 1."""
    stuck = any(own == 0 and before <= 1 for before, own in zip((0, *q), q, strict=False))
    return stuck or all(own == 1 for own in q[:-1])


def _prove(run: Run, q: Allocation) -> bool:
    """Whether the two PDPs are the same polynomial; if not, the first is proved strictly smaller."""

    def in_outages(outages: Sequence[Value]) -> Pair:
        return sides(powers(outages, q), q)

    semi, alone = in_outages(variables(len(q)))
    gap, box, at = alone - semi, (UNIT,) * len(q), partial(witness_at, in_outages, q=q)
    if gap != 0 and (point := run.failure_of(gap, box, q, strict=True)) is not None:
        raise Refuted(at(point), "The semi-cumulative PDP (lhs) is not below the other (rhs).")
    if (gap == 0) != should_tie(q):
        point = nonzero_point(gap, box) or next(simple_points(box))
        raise Refuted(at(point), f"The PDPs are not equal exactly where {_EQUALITY}.")
    return bool(gap == 0)


def _ties_on(links: Sequence[Link], q: Allocation) -> bool:
    """Whether the two PDPs are equal on these links; if not, the first is strictly smaller."""
    with precision(BITS):
        known = tables(links, q)
        semi, alone = sides([table.fail for table in known], q)
        rescued = effects(known, q).delivered
        if semi > alone:
            witness = witness_on(sides, links, q)
            raise Refuted(witness, "The semi-cumulative PDP (lhs) is above the other (rhs).")
        if sign(alone - semi - rescued):
            raise Undecided(
                f"At q = {listed(q)}, the rescued packets do not account for the fall in the PDP."
            )
    if sign(rescued) is None:
        raise Undecided(f"Ball arithmetic does not separate the two PDPs at q = {listed(q)}.")
    return bool(rescued == 0)


def _check(run: Run) -> Outcome:
    scope = run.scope
    table, caption = theorem2_table.tabulate(run, _ties_on)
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
    elif not all(map(is_independent, scope.links)):
        details.append(
            "For any failure law, they are equal exactly where no packet that passes a hop on a borrowed "
            "attempt can be delivered. That is so whenever every q_j ≥ 1 and no retry can succeed, as under "
            "slow fading without combining."
        )
    return Outcome(HOLDS, run.evidence, (*details, caption), table=table)


CLAIM = Claim(
    "theorem2",
    "Theorem 2",
    "For the same q, the PDP of the semi-cumulative scheme is at most that of the non-cooperative scheme.",
    _check,
    size=lambda scope: scope.size() + len(scope.snr_db or theorem2_table.SNR_DB),
    proofs=("theorem2",),
)
