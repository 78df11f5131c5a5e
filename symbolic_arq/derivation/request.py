"""What `derive` is asked for, checked."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .. import limits
from ..errors import InputError, one_of
from ..formulas.attempts import AttemptsLike, to_attempts
from ..formulas.derivation import Request
from ..formulas.tree import Hop, N, names_in
from ..model.links import Link, is_independent
from ..model.schemes import SchemeLike, to_scheme
from ..numerics.numbers import to_count

if TYPE_CHECKING:
    import sympy


def is_any_n(hops: object) -> bool:
    word = getattr(hops, "name", hops)
    return isinstance(word, str) and word.strip() in ("N", "n")


def _to_hops(hops: "int | str | sympy.Symbol") -> Hop:
    if is_any_n(hops):
        return N
    if getattr(hops, "free_symbols", None) or (isinstance(hops, str) and re.fullmatch("[A-Za-z]", hops)):
        raise InputError("Give the number of hops as a whole number, or as the letter N for any number.")
    return to_count(hops, "The number of hops", 1, limits.RECURRENCE_HOPS)


def to_request(
    hops: "int | str | sympy.Symbol",
    q: "AttemptsLike | None",
    part: str,
    scheme: SchemeLike,
    law: bool,
    links: Sequence[Link] | None,
) -> Request:
    count = _to_hops(hops)
    given = None if q is None else to_attempts(q, count if isinstance(count, int) else None)
    if links is not None and len(links) not in (1, count):
        if not isinstance(count, int):
            raise InputError("A statement for any N takes one link, for every hop.")
        raise InputError(
            f"There are {count} hops but {len(links)} links. Give one for each hop, or one for all."
        )
    law = bool(law) or not all(map(is_independent, links or ()))
    return Request(count, given, one_of(part, ["pdp", "F"], "part"), to_scheme(scheme), law)


def require_own_names(request: Request, has_snr: bool) -> None:
    """In sympy, a symbol of the user's would be the same as a free one of ours that has its name."""
    for symbol in names_in(request.given):
        if re.fullmatch(r"P_\d+" + r"|K_\d+|R|alpha" * has_snr, str(symbol)):
            raise InputError(f"The formula has a {symbol} of its own. Give your symbol in q another name.")


def public_attempts(request: Request) -> "tuple[int | sympy.Expr, ...] | None":
    if request.given is None or request.numbers is not None:
        return request.numbers
    from ..formulas.in_sympy.convert import Converter

    convert = Converter()
    return tuple(value if isinstance(value, int) else convert(value) for value in request.given)
