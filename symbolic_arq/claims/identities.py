"""Identities between two sides, as polynomials or at an exact point."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from flint.utils.flint_exceptions import DomainError

from ..checker.boxes import UNIT, Point
from ..checker.positivity import nonzero_point, variables
from ..checker.results import EXHAUSTIVE, PROVED, SAMPLED
from ..numerics.numbers import to_fmpq
from .claim import Refuted, Undecided
from .on_links import EXPANDED, Sides, exact_point, nearby_point, witness_at
from .protocol import Value, coefficients
from .scope import Scope


class Ground(NamedTuple):
    """Where identities are tested: at `point`, or as polynomials if it is None.

    `links` maps free values to the outages, as in making them all equal.
    """

    point: Point | None
    evidence: str
    description: str
    links: Callable[[Sequence[Value]], Sequence[Value]] = tuple

    def outages(self, hops: int) -> Sequence[Value]:
        return self.links(variables(hops) if self.point is None else [to_fmpq(p) for p in self.point])

    def require(self, sides: Sides, q: Sequence[int], failure: str) -> None:
        """Raises `Refuted`, with a witness, unless the two sides are equal."""
        point = self.point
        try:
            lhs, rhs = sides(self.outages(len(q)))
            if lhs == rhs:
                return
            point = point or nonzero_point(lhs - rhs, (UNIT,) * len(q))
        except DomainError:  # a quotient that is no polynomial
            point = tuple(Fraction(1, hop + 2) for hop in range(len(q)))
        if point is None or (witness := witness_at(sides, tuple(self.links(point)), q)).lhs == witness.rhs:
            raise Undecided(f"{failure} No witness was found.")
        raise Refuted(witness, failure)


def ground_for(scope: Scope, largest: Sequence[int]) -> Ground:
    """Balls cannot show an equality, so fading links are covered by the polynomial identity."""
    if scope.links is not None:
        if point := exact_point(scope.links):
            return Ground(point, EXHAUSTIVE, "in exact fractions")
        if coefficients(largest) * scope.size() > EXPANDED:
            point = nearby_point(scope.links)
            return Ground(point, SAMPLED, "in exact fractions next to the links' outages")
    return Ground(None, PROVED, "as polynomials in the P_j")
