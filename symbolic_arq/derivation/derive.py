"""`derive`: from a request to its formula."""

from typing import TYPE_CHECKING, Literal

from ..formulas import forms
from ..formulas.attempts import AttemptsLike
from ..formulas.links import with_links
from ..model.links import LinksLike, to_links
from ..model.schemes import SEMI, SchemeLike
from ..model.schemes.rule import SharingRule
from .formula import Formula
from .request import public_attempts, require_own_names, to_request

if TYPE_CHECKING:
    import sympy


def derive(
    hops: "int | str | sympy.Symbol",
    q: "AttemptsLike | None" = None,
    *,
    part: Literal["pdp", "F"] | str = "pdp",
    form: str | None = None,
    scheme: SchemeLike = SEMI,
    any_law: bool = False,
    links: LinksLike | None = None,
) -> Formula:
    """Derive the PDP of a chain as a formula: Σ_j P_j^(q_j) F_j Π_{i<j} (1 − P_i).

    Parameters
    ----------
    hops
        The number of hops, or the letter "N" for the statement that holds for any number.
    q
        The attempts that each hop owns: numbers, sympy expressions, or text such as "k+1,k,2k". One value
        stands for every hop. By default they are the symbols q_j.
    part
        "pdp", or "F" for the paper's F_N.
    form
        "beta", "sums", "closed", "recurrence", "expanded" or "asymptotic". Each scheme has its default.
    scheme
        A scheme's name, "counter:B" or a `SharingRule`.
    any_law
        Write the formula in failure laws f_j(n), the chance that the first n attempts at hop j all fail.
        Links whose attempts are not independent imply it.
    links
        Links, one for each hop or one for all, whose P_j or f_j(n) the formula then defines. The linear
        SNR of the first fading hop stays a symbol, `alpha`; the other hops keep their offsets from it.

    Returns
    -------
    Formula
        The formula, with its text, LaTeX and sympy expression.

    Examples
    --------
    >>> print(derive(3, part="F").text().splitlines()[0])
    F_3 = beta_N_1*beta_E_2_3 + beta_I_1_2
    >>> print(derive(2, q=[2, 1], form="expanded"))
    pdp_sc_2 = P_1^2 + P_1*P_2 + P_2^2 - P_1^2*P_2 - P_1*P_2^2
    >>> from symbolic_arq import Rician
    >>> derive(2, q=[2, 1], links=Rician(los=0.5, snr_db=10)).expr.subs("alpha", 10).evalf(10)
    0.01534991559
    """
    chain = None if links is None else to_links(links)
    request = to_request(hops, q, part, scheme, any_law, chain)
    form, derivation = forms.build(request, form)
    if chain is not None:
        chain *= (request.hops if isinstance(request.hops, int) else 1) // len(chain)
        derivation = with_links(derivation, chain)
    require_own_names(request, has_snr=derivation.asymptotic or chain is not None)
    count = request.hops if isinstance(request.hops, int) else "N"
    rule = scheme if isinstance(scheme, SharingRule) else None
    described = count, public_attempts(request), request.part, form, request.scheme.name, derivation.terms
    return Formula(*described, request, derivation, request.law, chain, rule)
