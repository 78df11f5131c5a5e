"""Theorem 1: the formula that `derive` prints is the protocol's PDP."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from ...checker.results import HOLDS, Witness
from ...formulas.enumerated import fibonacci
from ...model.chain import Allocation
from ...model.wording import counted
from ..claim import Claim, Outcome, Refuted, Run
from ..identities import Ground, ground_for
from ..protocol import Pair, Value, coefficients, walked_pdp
from ..scope import Scope
from ..trees import Formula, symbolic, terms_of_f, with_q_put_in
from . import branches, exact_fractions, recipe
from .branches import evaluated

COUNTED_HOPS = 14
# The beta form is checked for every chain. The other forms, and the trees with q put in, are checked
# up to these numbers of hops; every kind of β term occurs by three.
_ALL_FORMS_HOPS, _GIVEN_Q_HOPS, _OWN_Q_HOPS = 4, 3, 10
_EXPANDED_COEFFICIENTS = 5_000
_FORMS = ("beta", "sums", "closed", "recurrence")

Links = Callable[[Sequence[Value]], Sequence[Value]]
# Links that take the closed form's other branches.
_SPECIAL: dict[str, Links] = {
    "equal links": lambda p: [p[0]] * len(p),
    "dead links": lambda p: [x**0 if hop % 3 else x for hop, x in enumerate(p)],
}


def _formulas(q: Allocation, every_form: bool, put_in: bool) -> Iterator[tuple[str, Formula]]:
    for form in _FORMS if every_form else _FORMS[:1]:
        yield f"{form} form", symbolic(len(q), "pdp", form)
    yield "recurrence that pdp() evaluates", evaluated
    if put_in:
        for form in (*_FORMS, *["expanded"] * (coefficients(q) <= _EXPANDED_COEFFICIENTS)):
            yield f"{form} form with q put in", with_q_put_in(q, form)


def _check_allocation(ground: Ground, q: Allocation, every_form: bool, run: Run) -> None:
    outages = ground.outages(len(q))
    walked = walked_pdp(outages, q)

    def sides(p: Sequence[Value], formula: Formula) -> Pair:
        return formula(p, q), walked if p == outages else walked_pdp(p, q)

    put_in = len(q) <= (_OWN_Q_HOPS if run.scope.q else _GIVEN_Q_HOPS)
    for name, formula in _formulas(q, every_form, put_in):
        run.clock.check()
        failure = f"The {name} (lhs) differs from the walk of the protocol (rhs)."
        ground.require(partial(sides, formula=formula), q, failure)
    if every_form and ground.point is None:
        _check_branches(ground, q)


def _check_branches(ground: Ground, q: Allocation) -> None:
    """F_N is compared, since the PDP multiplies a dead link's branch by 1 − P_j = 0."""

    def sides(p: Sequence[Value]) -> Pair:
        return symbolic(len(q), "F", "closed")(p, q), symbolic(len(q), "F", "beta")(p, q)

    for name, links in _SPECIAL.items():
        failure = f"On {name}, the closed form of F_N (lhs) differs from its beta form (rhs)."
        ground._replace(links=links).require(sides, q, failure)


def _count_terms(hops: int) -> int:
    terms = terms_of_f(hops)
    if len(terms) != fibonacci(hops):
        witness = Witness((), (), Fraction(len(terms)), Fraction(fibonacci(hops)), f"N = {hops}")
        raise Refuted(witness, "F_N has lhs terms, and the Fibonacci number is rhs.")
    if stray := set(terms) ^ set(recipe.terms(hops)):
        witness = Witness((), (), Fraction(len(stray)), Fraction(0), f"N = {hops}")
        raise Refuted(witness, "The state graph and the corrected recipe differ in lhs terms.")
    return len(terms)


def counted_hops(scope: Scope) -> range:
    return range(max(scope.hops, 2), scope.hops + 1) if scope.is_own else range(2, COUNTED_HOPS + 1)


def _check(run: Run) -> Outcome:
    run.require_independent(" The claim theorem1-any-law covers such links.")
    scope = run.scope
    ground = ground_for(scope, scope.largest)
    large, small, thorough = list(branches.allocations(scope)), 0, 0
    for q in run.each(large):
        branches.check(ground, q)
    for q in run.each(scope.allocations()):
        every_form = len(q) <= (_OWN_Q_HOPS if scope.q else _ALL_FORMS_HOPS)
        small, thorough = small + 1, thorough + every_form
        _check_allocation(ground, q, every_form, run)
        exact_fractions.check(scope.links, q)
    details = [
        f"The enumerated formula and the walk of the protocol agree {ground.description}, "
        f"for {counted(small, 'allocation')}."
    ]
    if thorough:
        which = "too" if thorough == small else f"too, for N ≤ {_ALL_FORMS_HOPS}"
        details.append(f"The sums, closed and recurrence forms agree with it {which}.")
    if large:
        details.append(
            f"The recurrence that evaluates the PDP agrees for all these allocations, and for {len(large)} "
            f"more with one q_j up to {branches.LARGEST}, which take each of its branches."
        )
    if sizes := counted_hops(scope):
        numbers = ", ".join(str(_count_terms(hops)) for hops in run.each(sizes))
        span = f"N = {sizes[0]}" + f" to {sizes[-1]}" * (len(sizes) > 1)
        details.append(f"The number of terms of F_N is Fibonacci's for {span}: {numbers}.")
    return Outcome(HOLDS, ground.evidence, (*details, *(() if scope.is_own else recipe.slips())))


CLAIM = Claim(
    "theorem1",
    "Theorem 1",
    "The PDP is the sum over the hops j of (1 − P_1) … (1 − P_{j−1}) P_j^{q_j} F_j, "
    "and F_N has Fibonacci many terms.",
    _check,
    size=lambda scope: scope.size() + len(counted_hops(scope)) + len(list(branches.allocations(scope))),
    proofs=("theorem1", "theorem1_terms"),
)
