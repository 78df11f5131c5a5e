"""`check_dominance`: whether one scheme is never worse than another."""

from collections.abc import Sequence
from itertools import islice
from math import prod

from flint import fmpq, fmpq_mpoly

from .. import limits
from ..errors import InputError, LimitError
from ..model.chain import Allocation, AllocationLike, to_allocation
from ..model.clock import Clock, Stopped
from ..model.progress import Progress, silent
from ..model.schemes import SchemeLike, to_scheme
from ..model.schemes.base import Scheme
from ..model.weights import Odds
from ..numerics.numbers import NumberLike, from_fmpq, to_count, to_fmpq
from .allocations import DEFAULT_ATTEMPTS, DEFAULT_HOPS, allocations_of, range_text
from .boxes import UNIT, Point, simple_points
from .coupling import Coupling
from .dominance_result import Dominance
from .positivity import Prover, variables
from .results import HOLDS, PROVED, REFUTED, UNDECIDED, Witness, listed

DEFAULT_SECONDS = 60
_FIRST_POINTS = 8
# An allocation that stalls must not keep the search from a witness at a later one.
_BOXES = 2_000


def _to_range(
    q: AllocationLike | None, max_hops: NumberLike | None, max_attempts: NumberLike | None
) -> tuple[list[Allocation], str]:
    if q is not None:
        if max_hops is not None or max_attempts is not None:
            raise InputError(
                "q is one allocation, and max_hops and max_attempts set a range. Give one or the other."
            )
        own = to_allocation(q)
        to_count(len(own), "The number of hops of q", 1, limits.ENUMERATED_HOPS)
        to_count(max(own), "Each q_j", 0, limits.CLAIM_ATTEMPTS)
        return [own], range_text(own, range(0), range(0))
    hops = to_count(DEFAULT_HOPS if max_hops is None else max_hops, "max_hops", 2, limits.CLAIM_HOPS)
    most = DEFAULT_ATTEMPTS if max_attempts is None else max_attempts
    attempts, sizes = to_count(most, "max_attempts", 1, limits.CLAIM_ATTEMPTS), range(1, hops + 1)
    if (number := sum((attempts + 1) ** size for size in sizes)) > limits.DOMINANCE_ALLOCATIONS:
        raise LimitError(
            f"{hops} hops with up to {attempts} attempts each make {number:,} allocations, past the limit of "
            f"{limits.DOMINANCE_ALLOCATIONS:,}. Use fewer hops or attempts."
        )
    # A witness in which every hop owns an attempt says more.
    found = [x for size in sizes for x in sorted(allocations_of(size, attempts), key=lambda x: 0 in x)]
    return found, range_text(None, sizes, range(attempts + 1))


def _pdps(
    schemes: Sequence[Scheme], outages: Sequence[fmpq | fmpq_mpoly], q: Allocation
) -> list[fmpq | fmpq_mpoly]:
    odds = [Odds(p, 1 - p) for p in outages]
    return [sum(scheme.walk(odds, q, outages[0] ** 0).drops) for scheme in schemes]


def _witness(schemes: Sequence[Scheme], point: Point, q: Allocation) -> Witness:
    lhs, rhs = map(from_fmpq, _pdps(schemes, [to_fmpq(p) for p in point], q))
    return Witness(point, q, lhs, rhs)


def _for_all_p(schemes: Sequence[Scheme], q: Allocation, clock: Clock) -> Witness | bool | None:
    """A witness; or, once there is proved to be none, whether the PDPs differ; or None if undecided."""
    box = (UNIT,) * len(q)
    for point in islice(simple_points(box), _FIRST_POINTS):
        clock.check()
        if (witness := _witness(schemes, point, q)).lhs > witness.rhs:
            return witness
    degrees = map(max, *(scheme.reach(q) for scheme in schemes))
    if prod(degree + 1 for degree in degrees) > limits.CHECKER_COEFFICIENTS:
        return None
    first, second = _pdps(schemes, variables(len(q)), q)
    verdict, found = Prover(second - first, box, False, clock, _BOXES).decide()
    if found is not None:
        return _witness(schemes, found, q)
    return bool(first != second) if verdict == HOLDS else None


def check_dominance(
    first: SchemeLike,
    second: SchemeLike,
    *,
    q: AllocationLike | None = None,
    max_hops: NumberLike | None = None,
    max_attempts: NumberLike | None = None,
    time_limit: NumberLike | None = DEFAULT_SECONDS,
    progress: Progress | None = None,
) -> Dominance:
    """Prove that the first scheme's PDP is at most the second's for all outages, or find a witness.

    Both schemes get the same allocation. They are first run on the same channel outcomes: if the first
    delivers every packet that the second does, it is never worse on any links. Where that fails, the sign
    of the difference of the PDPs is decided exactly, as a polynomial in the outages P_j.

    Parameters
    ----------
    first, second
        The name of a built-in scheme, "counter:B", or a `SharingRule`.
    q
        One allocation to check, in place of a range.
    max_hops, max_attempts
        The range: every allocation of up to `max_hops` hops (5 by default), in which each hop owns from 0
        to `max_attempts` attempts (3 by default).
    time_limit
        Seconds after which the verdict is "undecided". None sets no limit.
    progress
        A function that is called with the allocations done and the allocations in all.

    Returns
    -------
    Dominance
        The verdict. It is true in an `if` only when the dominance is proved.

    Examples
    --------
    >>> check_dominance("fully-cumulative", "semi-cumulative").verdict
    'holds'
    >>> print(check_dominance("counter:1", "semi-cumulative").witness)
    P = (1/10, 1/10), q = (3, 1): lhs = 0.0118, rhs = 0.0037
    """
    schemes, clock = (to_scheme(first), to_scheme(second)), Clock(time_limit)
    allocations, region = _to_range(q, max_hops, max_attempts)
    coupling, report = Coupling(*schemes, clock), progress or silent
    cases = better = by_polynomial = 0
    stalled: list[Allocation] = []

    def result(verdict: str, reason: str, witness: Witness | None = None) -> Dominance:
        evidence, every_law = None if verdict == UNDECIDED else PROVED, verdict == HOLDS and not by_polynomial
        names, where = (schemes[0].name, schemes[1].name), f"all P in [0, 1]; {region}"
        return Dominance(*names, verdict, evidence, witness, where, cases, better, every_law, reason)

    try:
        for allocation in allocations:
            clock.check()
            gains, loses = coupling.deliveries(allocation)
            found = _for_all_p(schemes, allocation, clock) if loses else gains
            cases, better, by_polynomial = cases + 1, better + (found is True), by_polynomial + loses
            if isinstance(found, Witness):
                return result(REFUTED, "the first scheme drops more packets at the witness", found)
            stalled += [allocation] * (found is None)
            report(cases, len(allocations))
    except Stopped:
        return result(UNDECIDED, "no proof and no witness within the time limit")
    if stalled:
        where = f"q = {listed(stalled[0])}" + f" and {len(stalled) - 1:,} more" * (len(stalled) > 1)
        return result(UNDECIDED, f"no proof and no witness for {where}: too large, or the PDPs may touch")
    if by_polynomial:
        return result(HOLDS, "proved for independent attempts, by exact Bernstein coefficients")
    return result(HOLDS, "it delivers every packet that the other does, so this holds for every failure law")
