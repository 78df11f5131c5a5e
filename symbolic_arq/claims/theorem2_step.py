"""The induction step of Theorem 2, which compares the two schemes hop by hop."""

from collections.abc import Sequence
from functools import partial

from ..checker.boxes import UNIT
from ..checker.positivity import Prover, variables
from ..checker.results import HOLDS, REFUTED, Witness
from ..model.chain import Allocation
from ..model.links import Link
from ..numerics.rounding import rounded
from ..numerics.semiring import Number
from .claim import Claim, NotApplicable, Outcome, Refuted, Run, Undecided, refuted
from .on_links import compare, exact_point, witness_at, witness_near
from .protocol import drops
from .scope import coefficients


def sides(outages: Sequence[Number], q: Allocation) -> tuple[Number, Number]:
    """The drop at the last hop of q under each scheme."""
    p = outages[: len(q)]
    return drops(p, q)[-1], drops(p, q, borrowing=False)[-1]


def _refutation(witness: Witness | None, *more: str) -> Refuted:
    lines = []
    if witness is not None and witness.rhs:
        ratio = witness.lhs / witness.rhs
        shown = ratio if ratio.denominator < 1000 else f"about 1 + {rounded(ratio - 1, 3)}"
        lines.append(
            f"At the witness, borrowing (lhs) makes hop {len(witness.q)} drop {shown} times as many."
        )
    return Refuted(witness, *lines, *more)


def _for_all_p(run: Run, q: Allocation) -> None:
    semi, alone = sides(variables(len(q)), q)
    box = (UNIT,) * len(q)
    point = run.failure_of(alone - semi, box, q, strict=False)
    if point is not None:
        everywhere = Prover(semi - alone, box, True, run.clock).certifies()
        more = ["For this q it drops more at every P in (0, 1), so a high SNR does not help."] * everywhere
        raise _refutation(witness_at(partial(sides, q=q), point, q), *more)


def _on_links(links: Sequence[Link], q: Allocation) -> None:
    if max(q[:-1]) == 1 and exact_point(links) is None:
        return  # a tie, which balls cannot show: with nothing to borrow, the two protocols act alike
    order = compare(partial(sides, q=q), links[: len(q)], coefficients(q))
    if order is None:
        raise Undecided(f"Ball arithmetic does not separate the two drops at hop {len(q)}.")
    if order > 0:
        raise _refutation(witness_near(partial(sides, q=q), links[: len(q)], q))


def _check(run: Run) -> Outcome:
    scope = run.scope
    # The induction takes one step for each hop of a chain.
    prefixes = (q[:hops] for q in scope.allocations() for hops in range(2, len(q) + 1))
    steps = [q for q in dict.fromkeys(prefixes) if all(q)]
    if not steps:
        raise NotApplicable("It needs a chain that starts with two hops which each own an attempt.")
    try:
        for q in run.each(steps):
            _on_links(scope.links, q) if scope.links else _for_all_p(run, q)
    except Refuted as refutation:
        return refuted(
            refutation, "More packets survive to that hop. The theorem itself does not need the step."
        )
    # The smallest counterexample has three hops and q_1 = 2.
    spared = scope.is_own or scope.hops < 3 or scope.attempts < 2
    return Outcome(HOLDS, run.evidence, as_documented=spared)


CLAIM = Claim(
    "theorem2-step",
    "The last hop drops no more packets under the semi-cumulative scheme than under the non-cooperative one.",
    _check,
    lambda scope: scope.describe(least=1),
    expected=REFUTED,
)
