"""The PDP or F_N as a polynomial in P, for given q."""

from ..errors import InputError
from ..model.weights import Odds
from .derivation import Derivation, Request
from .enumerated import require_short
from .polynomials import Guard, polynomial_tree


def expanded(request: Request) -> Derivation:
    if request.given is None:
        raise InputError("The expanded form is a polynomial for given attempts. Give q, as in --q 3,2,2.")
    require_short(request)
    guard = Guard(request.hops, "Use fewer hops or attempts, or a form that is not expanded.")
    if sum(request.given) > guard.left // 100:
        raise guard.refusal()
    one = guard.one
    if request.part == "F":
        # F_N is the last hop's drop without the factors (1 − P_j) and P_N^{q_N}.
        odds = [Odds(p, one) for p in guard.generators]
        polynomial = request.scheme.walk(odds, (*request.given[:-1], 0), one)[0][-1].value
    else:
        odds = [Odds(p, one + p * -1) for p in guard.generators]
        polynomial = sum(request.scheme.walk(odds, request.given, one)[0], one * 0).value
    return Derivation(lambda: polynomial_tree(polynomial, "P"), terms=len(polynomial))
