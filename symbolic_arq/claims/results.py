"""What `verify` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

from ..checker.results import EXHAUSTIVE, HOLDS, PROVED, REFUTED, SAMPLED, UNDECIDED, Witness
from ..errors import one_of
from ..model.wording import aligned, counted
from .display import Section, Table, section_html, section_text, table_html

_WEAKEST_FIRST = (SAMPLED, EXHAUSTIVE, PROVED)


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
        return section_text(_section(self))

    def _repr_html_(self) -> str:
        return section_html(_section(self))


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
        overview = ["\n".join(aligned(summary(self)))] if len(self) > 1 else []
        return "\n\n".join([*map(str, self.claims), *overview, conclusion(self)])

    def _repr_html_(self) -> str:
        overview = table_html(summary(self)) if len(self) > 1 else ""
        sections = (finding._repr_html_() for finding in self.claims)
        return "".join([overview, *sections, f"<p>{escape(conclusion(self))}</p>"])


def headline(finding: Finding) -> str:
    evidence = "proved false" if finding.verdict == "refuted" else finding.evidence
    support = ", ".join(filter(None, [evidence, counted(finding.cases, "case")]))
    surprise = "" if finding.as_documented else f", NOT as documented (expected: {finding.expected})"
    return f"{finding.verdict} ({support}){surprise}"


def facts(finding: Finding) -> list[tuple[str, str]]:
    pairs = [("Claim", finding.statement), ("Range", finding.range), ("Witness", finding.witness)]
    return [(label, str(value)) for label, value in pairs if value]


def summary(report: Report) -> Table:
    rows = ((f.id, f.verdict, f.evidence or "none", f"{f.cases:,}") for f in report.claims)
    return (("Claim", "Verdict", "Evidence", "Cases"), *rows)


def conclusion(report: Report) -> str:
    if report.as_documented:
        return "Every verdict agrees with the documented findings."
    if surprises := [finding.id for finding in report.claims if not finding.as_documented]:
        return f"Not as documented: {', '.join(surprises)}."
    return "No claim applies, so nothing was checked."


def _section(finding: Finding) -> Section:
    return Section(f"{finding.id}: {headline(finding)}", facts(finding), finding.details, finding.table)
