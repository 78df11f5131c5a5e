"""What the checker returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ..errors import one_of
from . import display

HOLDS, REFUTED, UNDECIDED = "holds", "refuted", "undecided"
PROVED, EXHAUSTIVE, SAMPLED = "proved", "exhaustive", "sampled"
_WEAKEST_FIRST = (SAMPLED, EXHAUSTIVE, PROVED)

Table = tuple[tuple[str, ...], ...]


@dataclass(frozen=True)
class Witness:
    """A point at which a claim fails, and the exact values of the claim's two sides there.

    `where` names what `P` and `q` do not, such as the pair of hops or the LOS component.

    >>> print(Witness((Fraction(1, 10),) * 2, (4, 2), Fraction(123, 10**4), Fraction(12221, 10**6)))
    P = (1/10, 1/10), q = (4, 2): lhs = 0.0123, rhs = 0.012221
    """

    P: tuple[Fraction, ...]
    q: tuple[int, ...]
    lhs: Fraction
    rhs: Fraction
    where: str = ""

    def __str__(self) -> str:
        return display.witness_text(self)


@dataclass(frozen=True)
class InequalityResult:
    """The verdict on an inequality. It is true in an `if` only when the inequality is proved.

    The witness's `P` follows the order of `symbols`. `cases` counts the points and boxes examined.
    """

    verdict: str
    evidence: str | None
    witness: Witness | None
    symbols: tuple[str, ...]
    range: str
    cases: int
    reason: str

    def __bool__(self) -> bool:
        return self.verdict == HOLDS

    def __str__(self) -> str:
        return display.result_text(self)


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim. It is true in an `if` only when the claim holds.

    A refutation's evidence is `proved`, since one witness is a proof. An undecided claim has none.
    `applies` is false where no case in the range meets the claim's hypotheses. `as_documented` is
    false where the run contradicts the documented finding or fails to finish; a false claim that
    holds on a chain or in a range without its counterexamples contradicts nothing.
    `failing` lists the (q_j, q_{j+1}) for which a part of Lemma 1 fails.
    """

    id: str
    statement: str
    verdict: str
    evidence: str | None
    range: str
    cases: int
    witness: Witness | None
    expected: str
    as_documented: bool
    details: tuple[str, ...] = ()
    table: Table | None = None
    failing: tuple[tuple[int, ...], ...] = ()
    applies: bool = True

    def __bool__(self) -> bool:
        return self.verdict == HOLDS

    def __str__(self) -> str:
        return display.finding_text(self)

    def _repr_html_(self) -> str:
        return display.finding_html(self)


@dataclass(frozen=True)
class Report:
    """The findings of one run. `report["lemma1b"]` looks one up. It is true when all of them hold."""

    claims: tuple[Finding, ...]

    @property
    def as_documented(self) -> bool:
        """Whether every finding is as documented, and at least one claim applied."""
        return all(f.as_documented for f in self.claims) and any(f.applies for f in self.claims)

    @property
    def verdict(self) -> str:
        """The verdict on all the claims together."""
        verdicts = {finding.verdict for finding in self.claims}
        return REFUTED if REFUTED in verdicts else HOLDS if verdicts == {HOLDS} else UNDECIDED

    @property
    def evidence(self) -> str | None:
        """The weakest evidence behind `verdict`."""
        kinds = {finding.evidence for finding in self.claims if finding.verdict == self.verdict}
        return next((kind for kind in _WEAKEST_FIRST if kind in kinds), None)

    @property
    def witness(self) -> Witness | None:
        """The witness of the first claim that has one."""
        return next((finding.witness for finding in self.claims if finding.witness), None)

    @property
    def cases(self) -> int:
        return sum(finding.cases for finding in self.claims)

    def __getitem__(self, claim: str) -> Finding:
        findings = {finding.id: finding for finding in self.claims}
        return findings[one_of(claim, findings, "claim in this report")]

    def __contains__(self, claim: object) -> bool:
        return any(claim in (finding, finding.id) for finding in self.claims)

    def __iter__(self) -> Iterator[Finding]:
        return iter(self.claims)

    def __bool__(self) -> bool:
        return self.verdict == HOLDS

    def __len__(self) -> int:
        return len(self.claims)

    def __str__(self) -> str:
        return display.report_text(self)

    def _repr_html_(self) -> str:
        return display.report_html(self)
