"""The diversity order of the semi-cumulative scheme, which the paper does not state."""

from fractions import Fraction
from itertools import pairwise

from flint import fmpq_mpoly

from ...checker.positivity import variables
from ...checker.results import HOLDS, Witness
from ...evaluation.asymptote import asymptote
from ...model.chain import Allocation
from ...model.links import link_diversity
from ...model.wording import counted
from ..claim import Claim, NotApplicable, Outcome, Refuted, Run
from ..protocol import walked_pdp


def stated_order(q: Allocation) -> int:
    """
    >>> stated_order((4, 2, 1, 3, 2))
    2
    """
    return min([q[0], *(own + max(before - 1, 0) for before, own in pairwise(q))])


def _order(pdp: fmpq_mpoly, q: Allocation) -> int:
    """The least total degree. With P_j ~ k_j/α it is the order, if its terms cannot cancel."""
    degrees = list(map(sum, pdp.monoms()))
    least = min(degrees)
    lowest = min(pdp.coefficient(i) for i, degree in enumerate(degrees) if degree == least)
    if lowest < 0:
        witness = Witness((), q, Fraction(int(lowest)), Fraction(0))
        raise Refuted(witness, "A term of the least degree has the negative coefficient lhs.")
    return int(least)


def _check(run: Run) -> Outcome:
    run.require_independent()
    links, gains = run.scope.links, 0
    for hop, link in enumerate(links or (), 1):
        if link_diversity(link) != 1:
            raise NotApplicable(
                "It needs outages that fall as 1/α, as those of Rician links with c < 1 and one antenna do. "
                f"That of hop {hop} is not known to."
            )
    for q in run.each(run.scope.allocations()):
        order = Fraction(asymptote(links, q).order if links else _order(walked_pdp(variables(len(q)), q), q))
        if order != stated_order(q):
            witness = Witness((), q, order, Fraction(stated_order(q)))
            raise Refuted(witness, "The PDP's order is lhs, and the formula gives rhs.")
        gains += order > min(q)
    source = (
        "the order of the links' high-SNR law"
        if links
        else "the least degree of the walked polynomial, whose terms of that degree are all positive"
    )
    details = [f"The order d equals {source}."]
    if run.scope.q:
        details.append(f"Here d = {order}, and the least q_j, the order without cooperation, is {min(q)}.")
    else:
        details.append(
            f"It exceeds the least q_j, the order without cooperation, for {counted(gains, 'allocation')}."
        )
    return Outcome(HOLDS, run.evidence, tuple(details))


CLAIM = Claim(
    "diversity",
    "The diversity order",
    "Over Rician links with c < 1, the PDP falls as α^{−d}, where d is the least of q_1 and of "
    "q_j + max(q_{j−1} − 1, 0) over j ≥ 2. This formula is not in the paper.",
    _check,
    lambda scope: scope.describe("all c_j in [0, 1)"),
)
