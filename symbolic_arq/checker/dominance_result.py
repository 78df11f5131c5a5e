"""What `check_dominance` returns."""

from dataclasses import dataclass

from ..model.wording import counted
from .results import HOLDS, Witness, point_text, side_texts


@dataclass(frozen=True)
class Dominance:
    """Whether one scheme is never worse than another. It is true in an `if` only when that is proved.

    Attributes
    ----------
    first, second
        The names of the two schemes.
    verdict
        "holds", "refuted" or "undecided".
    evidence
        "proved", or None if the verdict is "undecided".
    witness
        If refuted: outages `P` and an allocation `q` at which the first scheme's PDP, `lhs`, is above the
        second's, `rhs`.
    range
        The outages and allocations that the question covers.
    cases
        The number of allocations that were examined.
    better
        How many of those give the first scheme a PDP that is never larger, and is smaller for some P.
    every_law
        Whether the proof also covers links with memory, whatever their failure laws.
    reason
        How the verdict was reached.

    Examples
    --------
    >>> from symbolic_arq import check_dominance
    >>> result = check_dominance("counter:2", "counter:1", q=[3, 2, 2])
    >>> bool(result), result.better, result.every_law
    (True, 1, True)
    """

    first: str
    second: str
    verdict: str
    evidence: str | None
    witness: Witness | None
    range: str
    cases: int
    better: int
    every_law: bool
    reason: str

    def __bool__(self) -> bool:
        return self.verdict == HOLDS

    def __str__(self) -> str:
        names = [self.first, self.second]
        if self.first == self.second:  # as it is for two rules that were given no names
            names = [f"the first {self.first}", f"the second {self.second}"]
        lines = [f"Range: {self.range}"]
        if self.witness is not None:
            first, second, *difference = side_texts(self.witness)
            lines.append(f"Witness: {point_text(self.witness)}")
            lines += [f"PDP of {names[0]}: {first}", f"PDP of {names[1]}: {second}"]
            lines += [f"Difference: {text}" for text in difference]
        else:
            lines.append(f"Reason: {self.reason}")
        if self:
            lines.append(
                f"It is better for {self.better:,} of {counted(self.cases, 'allocation')}"
                + ", and the two are equal for the rest" * (self.better < self.cases)
                + "."
            )
        return "\n  ".join([f"{names[0]} is never worse than {names[1]}: {self.verdict}", *lines])
