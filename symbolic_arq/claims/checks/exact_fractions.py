"""`exact_pdp` against the walk. It has recurrences of its own, in whole numbers, which take no symbols."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import cycle, islice

from ...checker.results import Witness
from ...evaluation.exact import exact_total
from ...model.chain import Allocation, Chain
from ...model.laws.given import FailureLaw
from ...model.links import Link, is_independent
from ...model.schemes import SEMI, to_scheme
from ...numerics.numbers import from_fmpq, to_fmpq
from ..claim import Refuted
from ..on_laws import are_short_fractions, law_witness, rational_laws
from ..protocol import law_drops

Samples = Sequence[Sequence[Link]]

# Where a hop lends nothing the PDP falls into factors, whose order could be wrong unseen.
_LENDING = (2, 3, 2, 4, 2, 3, 2)
# Equal links and long numbers each take a branch of their own.
INDEPENDENT: Samples = [
    [Fraction(1, 3)],
    [Fraction(2, 7), Fraction(1, 10**60), Fraction(1, 5), Fraction(3, 4), Fraction(5, 11)],
]
_SLOW, _JAGGED = (
    FailureLaw([Fraction(2, 2 + n * n) for n in range(1, 33)]),
    FailureLaw([Fraction(3, 4 + n + n % 2) for n in range(1, 33)]),
)
WITH_MEMORY: Samples = [[_SLOW, _JAGGED], [Fraction(2, 7), _SLOW, _JAGGED, Fraction(1, 5), _SLOW]]


def check(links: Sequence[Link] | None, q: Allocation) -> None:
    """Raises `Refuted` if the two differ. Links that have no short fractions leave nothing to compare."""
    if links is None or not are_short_fractions(links, q):
        return
    chain, laws = Chain(tuple(links), q, to_scheme(SEMI)), rational_laws(links, q)
    exact, walked = exact_total(chain), sum(law_drops(laws, q))
    if exact is None or to_fmpq(exact) == walked:
        return
    if all(map(is_independent, links)):
        witness = Witness(chain.exact_outages, q, exact, from_fmpq(walked))
    else:
        witness = law_witness(lambda *_: (to_fmpq(exact), walked), laws, q)
    raise Refuted(witness, "The fraction from exact_pdp() (lhs) differs from the walk of the protocol (rhs).")


def check_samples(samples: Samples, q: Allocation) -> None:
    """Hops are multiplied as a balanced tree, so q is also tried at the head of a longer chain."""
    for longer in (q, q + _LENDING):
        for links in samples:
            check(list(islice(cycle(links), len(longer))), longer)
