"""Theorem 3's floor, as the optimiser takes it, against brute force in exact fractions."""

import random
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import product

from ...allocation.paper import theorem3 as optimiser
from ...checker.boxes import Point
from ...checker.results import Witness, listed, number_text
from ...model.chain import Allocation, Chain
from ...model.schemes import SEMI, to_scheme
from ...model.wording import counted
from ...numerics.numbers import from_fmpq, to_fmpq
from ..claim import Refuted, Run
from ..on_links import nearby_point
from ..protocol import Pair, Value, walked_pdp
from ..scope import Scope

_GRID = [Fraction(1, 10), Fraction(1, 5), Fraction(1, 2)]
_RANDOM_CHAINS = 60
_LEFT = 6
# The floor is cut off here, above any number of attempts that can be left.
_LARGEST_ROOT = 200

# F_{N−1} and F′_N − P_N F_N, from the outages and q.
Cleared = Callable[[Sequence[Value], Allocation], Pair]


def _instances(scope: Scope, prefixes: Sequence[Allocation]) -> Iterator[tuple[Point, Allocation, int]]:
    """Outages, the first N − 2 of q, and the attempts that are left for the last two hops."""
    lefts = [sum(scope.q[-2:])] if scope.q else range(1, max(_LEFT, scope.attempts) + 1)
    if scope.links is not None:
        chains = [(nearby_point(scope.links), prefix) for prefix in prefixes]
    else:
        # A grid of round numbers is where exact ties are.
        short = [prefix for prefix in prefixes if len(prefix) <= 1 and sum(prefix) <= 2]
        chains = [(point, prefix) for prefix in short for point in product(_GRID, repeat=len(prefix) + 2)]
        rng = random.Random(scope.seed)
        for prefix in rng.choices(prefixes, k=_RANDOM_CHAINS):
            chains.append((tuple(Fraction(rng.randint(1, 99), 100) for _ in range(len(prefix) + 2)), prefix))
    return ((point, prefix, left) for point, prefix in chains for left in lefts)


def size(scope: Scope) -> int:
    return 1 if scope.links else _RANDOM_CHAINS * (1 if scope.q else 2 * _LEFT)


def check(run: Run, prefixes: Sequence[Allocation], cleared: Cleared) -> Iterator[str]:
    """Raises `Refuted` where the floor misses the optimum, or a tie is not where R_1/R_2 puts it."""
    before, ties, overruns = run.cases, [], []
    for point, prefix, left in run.each(_instances(run.scope, prefixes)):
        p = [to_fmpq(x) for x in point]
        splits = [(*prefix, left - last, last) for last in range(left + 1)]
        pdps = [from_fmpq(walked_pdp(p, q)) for q in splits]
        root = optimiser.exact_root(Chain(point, splits[0], to_scheme(SEMI)), _LARGEST_ROOT).floor
        split = optimiser.split_last_two(root, left, prefix[-1] if prefix else 0)
        chosen = Fraction(1) if split is None else pdps[split[1]]
        if chosen != min(pdps):
            witness = Witness(point, splits[min(root, left)], chosen, min(pdps))
            raise Refuted(witness, "The floor's PDP (lhs) is above that of the best split (rhs).")
        f, t = cleared(p, (*prefix, 0, 1))
        for last in range(1, left + 1):
            if (pdps[last] == pdps[last - 1]) != (p[-1] ** (last - 1) * t == f):
                witness = Witness(point, splits[last], pdps[last], pdps[last - 1])
                raise Refuted(witness, "P_N^{q_N} = R_1/R_2 does not match a tie of the PDPs (lhs and rhs).")
            if pdps[last] == pdps[last - 1] < 1:
                ties.append((point, splits[last], splits[last - 1]))
        if root > left:
            overruns.append((point, (*prefix, left - root, root)))
    where = "at or next to the given links" if run.scope.links else "on a grid and on seeded random links"
    yield (
        f"The clamped floor equals brute force in {counted(run.cases - before, 'exact case')} {where}, "
        f"with {counted(len(ties), 'exact tie')}, each where P_N^{{q_N}} = R_1/R_2."
    )
    for point, q, other in [tie for tie in ties if tie[1][-1] > 1][:1]:
        yield f"A tie at x = {q[-1]}: q = {listed(q)} and {listed(other)} at P = {_shown(point)}."
    for point, q in overruns[:1]:
        gives = f"q = {listed(q).replace('-', '−')}" if q[-1] < _LARGEST_ROOT else f"q_N ≥ {_LARGEST_ROOT}"
        yield (
            f"Unclamped, the floor exceeds the attempts that are left in {len(overruns):,} of these cases, "
            f"which makes q_{{N−1}} negative. At P = {_shown(point)} it gives {gives}."
        )


def _shown(point: Point) -> str:
    return listed(number_text(x, decimal=False) for x in point)
