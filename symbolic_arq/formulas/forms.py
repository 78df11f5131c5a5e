"""Which forms each scheme has."""

from collections.abc import Callable

from ..errors import InputError, one_of
from ..model.schemes import FULLY, NON_COOPERATIVE, SEMI
from . import enumerated, recurrence
from .asymptotic import asymptotic
from .derivation import Derivation, Request
from .expanded import expanded

Builder = Callable[[Request], Derivation]

FORMS = ("beta", "sums", "closed", "recurrence", "expanded", "asymptotic")
# The first form of a scheme is its default. Any scheme can be expanded, and has an asymptote.
_OWN_FORMS: dict[str, dict[str, Builder]] = {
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


def build(request: Request, form: str | None) -> tuple[str, Derivation]:
    scheme = request.scheme.name
    builders = {**_OWN_FORMS.get(scheme, {}), "expanded": expanded, "asymptotic": asymptotic}
    form = next(iter(builders)) if form is None else one_of(form, FORMS, "form")
    if form not in builders:
        why = " The β terms belong to the semi-cumulative scheme." if form == "beta" else ""
        raise InputError(f"The {scheme} scheme has no {form} form.{why} Choose from: {', '.join(builders)}.")
    return form, builders[form](request)
