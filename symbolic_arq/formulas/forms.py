"""Which forms each scheme has."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ..errors import InputError, one_of
from ..model.schemes import FULLY, NON_COOPERATIVE, SEMI
from ..model.schemes.counter import Counter
from . import enumerated, recurrence
from .asymptotic import asymptotic
from .expanded import expanded
from .statement import LAW, Request, Statement
from .terms import beta_closed

Builder = Callable[[Request], Statement]
Forms = dict[str, dict[str, Builder]]

FORMS = ("beta", "sums", "closed", "recurrence", "expanded", "asymptotic")


def _short_product(request: Request) -> Statement:
    enumerated.require_short(request)
    return recurrence.non_cooperative_product(request)


# The first form of a scheme is its default. Any scheme can be expanded, and has an asymptote.
_IN_OUTAGES: Forms = {
    SEMI: {
        "beta": enumerated.semi_beta,
        "sums": enumerated.semi_sums,
        "closed": enumerated.semi_closed,
        "recurrence": recurrence.semi_recurrence,
    },
    NON_COOPERATIVE: {
        "closed": enumerated.non_cooperative_closed,
        "sums": enumerated.non_cooperative_sums,
        "recurrence": recurrence.non_cooperative_recurrence,
    },
    FULLY: {"sums": enumerated.fully_cumulative_sums},
}
_IN_LAWS: Forms = {
    SEMI: {
        "beta": enumerated.semi_law_paths,
        "sums": enumerated.semi_law_sums,
        "recurrence": recurrence.semi_law_recurrence,
    },
    NON_COOPERATIVE: {"sums": _short_product, "recurrence": recurrence.non_cooperative_recurrence},
    FULLY: {"sums": enumerated.fully_cumulative_law_sums},
}
_ANY_N_IN_OUTAGES: Forms = {
    SEMI: {
        "beta": recurrence.semi_recurrence,
        "closed": partial(recurrence.semi_recurrence, beta=beta_closed),
        "recurrence": recurrence.semi_recurrence,
        "asymptotic": asymptotic,
    },
    NON_COOPERATIVE: {
        "closed": partial(recurrence.non_cooperative_product, beta=beta_closed),
        "sums": recurrence.non_cooperative_product,
        "recurrence": recurrence.non_cooperative_recurrence,
        "asymptotic": asymptotic,
    },
}
_ANY_N_IN_LAWS: Forms = {
    SEMI: dict.fromkeys(["beta", "recurrence"], recurrence.semi_law_recurrence),
    NON_COOPERATIVE: {
        "sums": recurrence.non_cooperative_product,
        "recurrence": recurrence.non_cooperative_recurrence,
    },
}


def _builders(request: Request) -> dict[str, Builder]:
    scheme = request.scheme
    if isinstance(request.hops, int):
        own = (_IN_LAWS if request.law else _IN_OUTAGES).get(scheme.name, {})
        return {**own, "expanded": expanded, **({} if request.law else {"asymptotic": asymptotic})}
    if own := (_ANY_N_IN_LAWS if request.law else _ANY_N_IN_OUTAGES).get(scheme.name, {}):
        return own
    if request.part == "F" or not (scheme.name == FULLY or isinstance(scheme, Counter)):
        raise InputError(
            f"The {scheme.name} scheme has no statement of {request.part} for any N. Give a number of hops."
        )
    capacity = scheme.capacity if isinstance(scheme, Counter) else None
    return dict.fromkeys(["recurrence", "sums"], partial(recurrence.counter_recurrence, capacity=capacity))


def build(request: Request, form: str | None) -> tuple[str, Statement]:
    if request.law and request.part == "F":
        raise InputError(
            "F_N needs independent attempts: only then is P_N^q_N a factor of the last hop's drop. "
            "Use --part pdp, whose D_j is the drop at hop j."
        )
    builders = _builders(request)
    if form is None and next(iter(builders)) == "expanded" and request.numbers is None:
        any_n = ", or the letter N for the hops" * (
            isinstance(request.scheme, Counter) and request.part == "pdp"
        )
        raise InputError(
            f"The {request.scheme.name} scheme has a formula only for given attempts. "
            f"Give q as numbers, as in --q 3,2,2{any_n}."
        )
    form = next(iter(builders)) if form is None else one_of(form, FORMS, "form")
    choose = f"Choose from: {', '.join(builders)}."
    if request.law and form in ("closed", "asymptotic"):
        raise InputError(f"The {form} form needs independent attempts, where f(n) = P^n. {choose}")
    if form not in builders:
        scheme, any_n = request.scheme.name, "" if isinstance(request.hops, int) else " for any N"
        why = " The β terms belong to the semi-cumulative scheme." if form == "beta" else ""
        raise InputError(f"The {scheme} scheme has no {form} form{any_n}.{why} {choose}")
    statement = builders[form](request)
    return form, replace(statement, remarks=(LAW, *statement.remarks)) if request.law else statement
