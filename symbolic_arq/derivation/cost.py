"""Refusing at once a view of a formula that would keep the user waiting."""

from .. import limits
from ..errors import LimitError
from ..formulas.derivation import Derivation, Request
from ..model.schemes import FULLY, NON_COOPERATIVE

# The cost of the sympy format, in about a millisecond each.
_BUDGET = 5000
_HOP, _LONGEST_HOP, _LAW_TERM, _CHANNEL_VALUE = 4, 20, 2.5, 20
_MOST_UNROLLED = 1000


def require_typesettable(derivation: Derivation) -> None:
    terms = derivation.terms or derivation.listed
    if terms > limits.TYPESET_TERMS:
        raise LimitError(
            f"This formula has {terms:,} terms, and LaTeX is limited to {limits.TYPESET_TERMS:,}. "
            "Use the beta or the recurrence form, or the text or sympy format."
        )


def require_shallow(request: Request, form: str) -> None:
    """sympy recurses through a nest of sums."""
    is_nested = form == "sums" if request.law else form == "asymptotic" and request.numbers is None
    is_long = isinstance(request.hops, int) and request.hops > limits.NESTED_HOPS
    if request.scheme.name == FULLY and is_nested and is_long:
        raise LimitError(
            f"In sympy, this nest of sums is limited to {limits.NESTED_HOPS} hops. Use text or LaTeX."
        )


def require_quick_sympy_text(request: Request, form: str, channels: int) -> None:
    """`channels` counts the different links whose formulas go into it."""
    if not isinstance(request.hops, int):
        return
    scheme = request.scheme.name
    q = [x if isinstance(x, int) else 2 for x in map(request.q, range(1, request.hops + 1))]
    values = 1.0
    if form == "expanded":
        cost, values = 0.0, max(request.scheme.reach(q)) if request.law else 1
    elif scheme == NON_COOPERATIVE and request.part == "pdp":
        cost = _HOP * len(q) / 2
    elif request.law:
        unrolled = [max(x, 2) if x <= _MOST_UNROLLED else 2 for x in q]
        cost, values = _LAW_TERM * sum(unrolled), 2 * sum(unrolled) / len(q)
    else:
        cost = sum(min(max(_HOP, x), _LONGEST_HOP) for x in q)
    if cost + _CHANNEL_VALUE * channels * values > _BUDGET:
        raise LimitError(
            "This formula is too long for the sympy format. Use the text or LaTeX format, code "
            "(--format python), or fewer hops or attempts. In Python, .expr has no such limit."
        )
