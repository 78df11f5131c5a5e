"""What a claim is, and the run that counts its cases."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from flint import fmpq_mpoly

from ..checker.boxes import Box, Point
from ..checker.positivity import Prover
from ..checker.results import EXHAUSTIVE, HOLDS, PROVED, REFUTED, UNDECIDED, Witness, listed
from ..model.chain import Allocation
from ..model.clock import Clock
from ..model.links import is_independent
from .display import Table
from .scope import Scope

Item = TypeVar("Item")


class NotApplicable(Exception):
    """No case meets the claim's hypotheses. The message says why."""


class Undecided(Exception):
    """A case has neither a proof nor a witness. The message names it."""


class Refuted(Exception):
    """A case is false. The witness is None only where no short fraction can show it."""

    def __init__(self, witness: Witness | None, *details: str) -> None:
        self.witness, self.details = witness, details


@dataclass(frozen=True)
class Outcome:
    """`as_documented` is None where comparing the verdict with the expected one says it all."""

    verdict: str
    evidence: str | None
    details: tuple[str, ...] = ()
    witness: Witness | None = None
    table: Table | None = None
    failing: tuple[tuple[int, ...], ...] = ()
    as_documented: bool | None = None


def refuted(refutation: Refuted, *details: str, as_documented: bool | None = None) -> Outcome:
    lines = (*refutation.details, *details)
    return Outcome(REFUTED, PROVED, lines, refutation.witness, as_documented=as_documented)


def undecided(reason: str, *, as_documented: bool = False) -> Outcome:
    return Outcome(UNDECIDED, None, (reason,), as_documented=as_documented)


class Run:
    """One claim's scope, clock and count of cases."""

    def __init__(self, scope: Scope, clock: Clock, tick: Callable[[], None]) -> None:
        self.scope, self.clock, self._tick = scope, clock, tick
        self.cases = 0

    def each(self, items: Iterable[Item]) -> Iterator[Item]:
        """Goes through cases, counting them and keeping to the time limit."""
        for item in items:
            self.clock.check()
            self.cases += 1
            yield item
            self._tick()

    def require_independent(self, advice: str = "") -> None:
        """A claim about P^n says nothing of a link with memory, whatever its f(1) is."""
        for hop, link in enumerate(self.scope.links or (), 1):
            if not is_independent(link):
                raise NotApplicable(
                    f"It needs independent attempts, and hop {hop} has another failure law.{advice}"
                )

    def failure_of(self, gap: fmpq_mpoly, box: Box, q: Allocation, *, strict: bool) -> Point | None:
        """A point of the box where `gap` is not positive (or not ≥ 0), or None once that is ruled out."""
        verdict, point = Prover(gap, box, strict, self.clock).decide()
        if verdict == UNDECIDED:
            raise Undecided(f"Neither a certificate nor a witness was found for q = {listed(q)}.")
        return point

    @property
    def evidence(self) -> str:
        """For a claim that holds: every P is covered only where no links are given."""
        return PROVED if self.scope.links is None else EXHAUSTIVE


@dataclass(frozen=True)
class Claim:
    """`size` is about the number of cases, for the progress bar. It refuses a range that is too large.

    `title` is the paper's name for the claim. `proofs` are the Coq theorems that settle it for every N.
    """

    id: str
    title: str
    statement: str
    check: Callable[[Run], Outcome]
    range: Callable[[Scope], str] = Scope.describe
    size: Callable[[Scope], int] = Scope.size
    expected: str = HOLDS
    proofs: tuple[str, ...] = ()
