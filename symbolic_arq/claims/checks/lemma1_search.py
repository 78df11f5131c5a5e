"""The search for the (q_j, q_{j+1}) at which an inequality of Lemma 1 fails.

Each right side grows with P, so the hardest case has P = max(P_j, P_{j+1}). That splits the square
into two triangles, and (P_j, P_{j+1}) = (tP, P) or (P, tP) makes each a box in P and t.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial

from ...checker.boxes import Interval
from ...checker.positivity import variables
from ...checker.results import Witness
from ...model.chain import Allocation
from ...model.links import Link, exact_outage
from ..claim import NotApplicable, Run, Undecided
from ..on_links import compare, witness_at, witness_near
from ..protocol import Pair

_HALF = Fraction(1, 2)
TRIANGLE = (Interval(Fraction(0), _HALF), Interval(Fraction(0), Fraction(1), high_open=False))

# `Part.sides` of lemma1.py.
Sides = Callable[..., Pair]
# Each hop, from 0, with its (q_j, q_{j+1}).
Pairs = Sequence[tuple[int, Allocation]]
Failures = Iterator[tuple[Allocation, Witness | None]]


def for_all_p(run: Run, sides: Sides, pairs: Pairs) -> Failures:
    largest, share = variables(2)
    for _, q in run.each(pairs):
        for order in (1, -1):
            lhs, rhs = sides([share * largest, largest][::order], q, top=int(order == 1))
            point = run.failure_of(rhs - lhs, TRIANGLE, q, strict=True)
            if point is not None:
                yield q, witness_at(partial(sides, q=q), (point[0] * point[1], point[0])[::order], q)
                break


def on_links(run: Run, sides: Sides, pairs: Pairs, links: Sequence[Link]) -> Failures:
    top = _worst_link(links)
    for hop, q in run.each(pairs):
        order = compare(partial(sides, q=q, top=2), [links[hop], links[hop + 1], top], 3 * q[0] * sum(q))
        if order is None:
            raise Undecided(f"Ball arithmetic does not separate the two sides at hop {hop + 1}.")
        if order >= 0:
            witness = witness_near(partial(sides, q=q, hop=hop), links, q, f"j = {hop + 1}", _HALF)
            yield q, witness and replace(witness, q=run.scope.q or q)


def _worst_link(links: Sequence[Link]) -> Link:
    """The link whose outage is P, once the hypothesis 0 < P < 1/2 is checked."""

    def below(first: Link, second: Link) -> bool:
        order = compare(lambda p: (p[0], p[1]), [first, second], 2)
        if order is None:
            raise Undecided("Ball arithmetic does not tell which outage is the largest.")
        return order < 0

    worst = links[0]
    for hop, link in enumerate(links, 1):
        if not below(link, _HALF):
            raise NotApplicable(f"It needs every outage below 1/2, and that of hop {hop} is not.")
        worst = link if below(worst, link) else worst
    if exact_outage(worst) == 0:
        raise NotApplicable("It needs an outage above 0.")
    return worst
