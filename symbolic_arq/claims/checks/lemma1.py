"""Lemma 1: bounds on β_E and β_I where P = max P_j is below 1/2."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby, pairwise, product

from ...checker.positivity import variables
from ...checker.results import HOLDS, PROVED, REFUTED, listed
from ...formulas.betas import beta_e, beta_i, beta_n
from ...model.chain import Allocation
from ...model.links import exact_outage
from ...model.wording import counted
from ..claim import Claim, NotApplicable, Outcome, Run
from ..protocol import Pair, Value
from ..scope import Scope
from ..trees import in_betas
from .lemma1_search import for_all_p, on_links

DEFAULT_ATTEMPTS = 12

# The two sides, from the values of the β terms of hops 1 and 2, and P.
Bound = Callable[[Callable[..., Value], Value], Pair]


@dataclass(frozen=True)
class Part:
    """One inequality. `least` holds the smallest q_j and q_{j+1}; `second` is false if it lacks q_{j+1}."""

    bound: Bound
    least: tuple[int, int]
    second: bool = True
    documented_failure: Callable[[Allocation], bool] | None = None

    @property
    def hypothesis(self) -> str:
        return f"q_j ≥ {self.least[0]}" + f" and q_{{j+1}} ≥ {self.least[1]}" * self.second

    def sides(self, p: Sequence[Value], q: Allocation, hop: int = 0, top: int | None = None) -> Pair:
        """For the hops `hop` and `hop + 1`, from 0. P is the outage at `top`, or else the largest."""
        return self.bound(partial(in_betas, outages=p[hop : hop + 2], q=q), max(p) if top is None else p[top])

    def pairs(self, scope: Scope) -> list[tuple[int, Allocation]]:
        """Each hop and (q_j, q_{j+1}) to check."""
        if scope.q is not None:
            pairs = enumerate(pairwise(scope.q))
            return [(j, q) for j, q in pairs if q[0] >= self.least[0] and q[1] >= self.least[1]]
        top = (scope.max_attempts or DEFAULT_ATTEMPTS) + 1
        grid = product(range(self.least[0], top), range(self.least[1], top) if self.second else [1])
        return [(j, q) for q in grid for j in range(scope.hops - 1 if scope.links else 1)]

    def range(self, scope: Scope) -> str:
        if scope.q is not None:
            return scope.describe("all P_j in (0, 1/2)")
        top = scope.max_attempts or DEFAULT_ATTEMPTS
        second = f"; {self.least[1]} ≤ q_{{j+1}} ≤ {top}" * self.second
        where = "the given links" if scope.links else "all P_j in (0, 1/2)"
        return f"{where}; {self.least[0]} ≤ q_j ≤ {top}{second}"

    def check(self, run: Run) -> Outcome:
        run.require_independent()
        scope = run.scope
        pairs = self.pairs(scope)
        if not pairs:
            raise NotApplicable(f"It needs two hops in a row with {self.hypothesis}.")
        search = (
            on_links(run, self.sides, pairs, scope.links)
            if scope.links
            else for_all_p(run, self.sides, pairs)
        )
        found = sorted(search, key=lambda failure: sum(failure[0]))
        failing = tuple(sorted({q for q, _ in found}))
        documented = None
        if self.documented_failure is not None:
            expected = {q for _, q in pairs if self.documented_failure(q)}
            documented = set(failing) == expected
            if scope.links:  # they may miss counterexamples, and an outage of 0 adds ties at q_j ≤ 3
                documented = set(failing) <= expected or any(exact_outage(x) == 0 for x in scope.links)
        notes = self._notes()
        if not failing:
            how = "Exact Bernstein coefficients prove it in both cases, P_j ≤ P_{j+1} and P_j ≥ P_{j+1}."
            details = notes if scope.links else (how, *notes)
            return Outcome(HOLDS, run.evidence, details, as_documented=documented)
        others = counted(len({q for _, q in pairs}) - len(failing), "other pair")
        details = (f"It fails for (q_j, q_{{j+1}}) = {_runs(failing)}, and holds for {others}.", *notes)
        return Outcome(REFUTED, PROVED, details, found[0][1], failing=failing, as_documented=documented)

    def _notes(self) -> tuple[str, ...]:
        if self.second and self.sides(variables(2), (0, self.least[1]), top=0) == (0, 0):
            return ("At q_j = 0 both sides are 0, so the strict inequality needs q_j ≥ 1.",)
        return ()


def _runs(pairs: Sequence[Allocation]) -> str:
    """
    >>> _runs([(4, 2), (5, 2), (6, 2), (9, 3)])
    '(4, 2) to (6, 2), (9, 3)'
    """
    ordered = enumerate(sorted(pairs, key=lambda q: q[::-1]))
    runs = [[q for _, q in run] for _, run in groupby(ordered, lambda x: (x[1][0] - x[0], x[1][1]))]
    return ", ".join(" to ".join(map(listed, dict.fromkeys([run[0], run[-1]]))) for run in runs)


def claim_of(name: str, title: str, statement: str, part: Part, *proofs: str) -> Claim:
    return Claim(
        name,
        f"Lemma 1, {title}",
        f"With P the largest outage, P < 1/2 and {statement}",
        part.check,
        part.range,
        lambda scope: len(part.pairs(scope)),
        HOLDS if part.documented_failure is None else REFUTED,
        proofs,
    )


EXTERNAL = Part(lambda beta, p: (beta(beta_e(1)), 2 * p * beta(beta_n(1))), (2, 0), second=False)
INTERNAL = Part(
    lambda beta, p: (beta(beta_i(1)), p**2 * beta(beta_n(1)) * beta(beta_n(2))),
    (1, 2),
    documented_failure=lambda q: q[0] >= 4 and q[1] == 2,
)
CORRECTED = Part(lambda beta, p: (beta(beta_i(1)), 2 * p**2 * beta(beta_n(1))), (1, 2))

CLAIMS = (
    claim_of("lemma1a", "first inequality", "q_j > 1: β_E^{j,j+1} < 2 P β_N^j.", EXTERNAL, "lemma1_first"),
    claim_of(
        "lemma1b",
        "second inequality",
        "q_{j+1} > 1: β_I^{j,j+1} < P^2 β_N^j β_N^{j+1}.",
        INTERNAL,
        "lemma1_second_counterexample",
    ),
    claim_of(
        "lemma1b-corrected",
        "second inequality corrected",
        "q_j > 0, q_{j+1} > 1: β_I^{j,j+1} < 2 P^2 β_N^j.",
        CORRECTED,
        "lemma1_second_corrected",
    ),
)
