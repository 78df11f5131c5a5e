"""The verdict on one claim."""

from dataclasses import dataclass

from ..checker.results import HOLDS, REFUTED, Witness
from ..model.wording import counted
from .display import Section, Table, section_html, section_text


@dataclass(frozen=True)
class Finding:
    """The verdict on one claim. It is true in an `if` only when the claim holds.

    Attributes
    ----------
    id, title, statement
        The name that selects the claim, the paper's name for it, and what it says.
    verdict
        "holds", "refuted" or "undecided".
    evidence
        "proved" for all P in the range, "exhaustive" over a finite range, or "sampled". A refutation is
        "proved", since one witness is a proof. An undecided claim has None.
    range, cases
        What this run covered, and how many cases it examined.
    witness
        A counterexample, if the claim is refuted.
    expected, as_documented
        The documented verdict, and whether the run agrees with the documented finding. A run that fails
        to finish does not. A false claim that holds in a range without its counterexamples does.
    details, table
        What was found, in sentences, and the rows of a table if the claim has one.
    failing
        The (q_j, q_{j+1}) for which a part of Lemma 1 fails.
    applies
        False where no case in the range meets the claim's hypotheses.
    proofs
        The theorems in proofs/coq/Statements.v that settle the claim for every N. They are not part of
        the run, and the verdict does not depend on them.

    Examples
    --------
    >>> from symbolic_arq import verify
    >>> finding = verify("lemma1b", max_attempts=5)["lemma1b"]
    >>> finding.title, finding.verdict, finding.failing
    ('Lemma 1, second inequality', 'refuted', ((4, 2), (5, 2)))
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
    title: str = ""
    proofs: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.verdict == HOLDS

    def __str__(self) -> str:
        return section_text(_section(self))

    def _repr_html_(self) -> str:
        return section_html(_section(self))


def _section(finding: Finding) -> Section:
    evidence = "proved false" if finding.verdict == REFUTED else finding.evidence
    support = ", ".join(filter(None, [evidence, counted(finding.cases, "case")]))
    surprise = "" if finding.as_documented else f", NOT as documented (expected: {finding.expected})"
    pairs = [("Claim", finding.statement), ("Range", finding.range), ("Witness", finding.witness)]
    facts = [(label, str(value)) for label, value in pairs if value]
    title = f"{finding.id}: {finding.verdict} ({support}){surprise}"
    return Section(title, facts, finding.details, finding.table)
