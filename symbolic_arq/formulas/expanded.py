"""The PDP or F_N of any scheme as a polynomial in P_j, or in f_j(n), for given q."""

from itertools import islice, pairwise

from .. import limits
from ..errors import InputError, LimitError
from ..model.schemes import SCHEMES
from ..model.weights import LawTable, Odds, Weights
from .algebra import failure
from .betas import outage
from .derivation import Derivation, Request
from .enumerated import require_short
from .polynomials import Guard, Guarded, grouped_tree, polynomial_tree
from .tree import Node

_CURE = "Use fewer hops or attempts, or a form that is not expanded."


def _in_outages(request: Request) -> tuple[list[Node], Guard, list[Weights[Guarded]]]:
    guard = Guard(request.count, _CURE)
    one = guard.one
    # F_N is the last hop's drop without the factors (1 − P_j) and P_N^{q_N}.
    odds: list[Weights[Guarded]] = [
        Odds(p, one if request.part == "F" else one + p * -1) for p in guard.generators
    ]
    return [outage(hop) for hop in range(1, request.count + 1)], guard, odds


def _in_laws(reach: list[int]) -> tuple[list[Node], Guard, list[Weights[Guarded]]]:
    if sum(reach) > limits.EXPANDED_VALUES:
        raise LimitError(
            f"The polynomial is in {sum(reach):,} values f_j(n), past the limit of "
            f"{limits.EXPANDED_VALUES:,}. {_CURE}"
        )
    variables = [failure(hop, n) for hop, most in enumerate(reach, 1) for n in range(1, most + 1)]
    guard = Guard(max(len(variables), 1), _CURE)
    unused, tables = iter(guard.generators), list[Weights[Guarded]]()
    for most in reach:
        fail = [guard.one, *islice(unused, most)]
        tables.append(
            LawTable(fail, [guard.one * 0, *(before + after * -1 for before, after in pairwise(fail))])
        )
    return variables, guard, tables


def expanded(request: Request) -> Derivation:
    q, scheme = request.numbers, request.scheme
    if q is None:
        raise InputError(
            "The expanded form is a polynomial for given attempts. Give q as numbers: --q 3,2,2."
        )
    require_short(request)
    Guard(request.count, _CURE).require(sum(q))
    variables, guard, weights = _in_laws(scheme.reach(q)) if request.law else _in_outages(request)
    if request.law or scheme.name not in SCHEMES:
        guard.require(scheme.work(q, not request.law))
    drops = scheme.walk(weights, (*q[:-1], 0) if request.part == "F" else q, guard.one).drops
    polynomial = (drops[-1] if request.part == "F" else sum(drops, guard.one * 0)).value
    return Derivation(
        lambda: polynomial_tree(polynomial, variables),
        terms=len(polynomial),
        compact=lambda: grouped_tree(polynomial, variables),
    )
