"""What `verify` returns."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

from ..checker.results import EXHAUSTIVE, HOLDS, PROVED, REFUTED, SAMPLED, UNDECIDED, Witness
from ..errors import one_of
from ..model.wording import aligned
from .display import Table, table_html
from .finding import Finding

__all__ = ["PROOFS", "Finding", "Report"]

PROOFS = "proofs/coq/Statements.v"
_WEAKEST_FIRST = (SAMPLED, EXHAUSTIVE, PROVED)


@dataclass(frozen=True)
class Report:
    """The findings of one run. `report["lemma1b"]` looks one up. It is true when all of them hold.

    Attributes
    ----------
    claims
        A `Finding` for each claim, in the order in which they were selected.
    notes
        What must be known about the given links to trust the findings.

    Examples
    --------
    >>> from symbolic_arq import verify
    >>> report = verify("lemma1", max_attempts=4)
    >>> report.verdict, report["lemma1a"].verdict, report.as_documented
    ('refuted', 'holds', True)
    """

    claims: tuple[Finding, ...]
    notes: tuple[str, ...] = ()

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
        overview = ["\n".join(aligned(_summary(self)))] if len(self) > 1 else []
        return "\n\n".join([*map(str, self.claims), *overview, *_remarks(self)])

    def _repr_html_(self) -> str:
        overview = table_html(_summary(self)) if len(self) > 1 else ""
        sections = (finding._repr_html_() for finding in self.claims)
        return "".join([overview, *sections, *(f"<p>{escape(line)}</p>" for line in _remarks(self))])


def _summary(report: Report) -> Table:
    rows = ((f.id, f.verdict, f.evidence or "none", f"{f.cases:,}") for f in report.claims)
    return (("Claim", "Verdict", "Evidence", "Cases"), *rows)


def _conclusion(report: Report) -> str:
    if report.as_documented:
        return "Every verdict agrees with the documented findings."
    if surprises := [finding.id for finding in report.claims if not finding.as_documented]:
        return f"Not as documented: {', '.join(surprises)}."
    return "No claim applies, so nothing was checked."


def _remarks(report: Report) -> list[str]:
    """The lines that end a report."""
    lines = [f"Note: {note}." for note in report.notes]
    if names := [name for finding in report.claims for name in finding.proofs]:
        lines.append(f"Coq proofs for every N, not part of this run, are in {PROOFS}: {', '.join(names)}.")
    return [*lines, _conclusion(report)]
