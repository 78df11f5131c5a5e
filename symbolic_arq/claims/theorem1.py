"""Theorem 1: the formula that `derive` prints is the protocol's PDP."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import partial

from ..formulas.enumerated import fibonacci
from ..formulas.tree import Add, Node
from ..model.chain import Allocation
from ..model.geometric import Number
from ..model.schemes import SEMI, to_scheme
from ..model.schemes.base import Odds
from . import recipe
from .boxes import UNIT
from .claim import Claim, Outcome, Refuted, Run
from .display import counted
from .identities import Ground, ground_for
from .on_links import witness_at
from .positivity import nonzero_point
from .protocol import walked_pdp
from .results import HOLDS, Witness
from .scope import Scope, coefficients
from .trees import derivation, formula_value

COUNTED_HOPS = 14
# Every form is checked up to these sizes; past them, the enumerated formula and the recurrence are.
_ALL_FORMS_HOPS = 4
_OWN_ALL_FORMS_HOPS = 10
_EXPANDED_COEFFICIENTS = 5_000

Formula = Callable[[Sequence[Number]], Number]


def terms_of_f(hops: int) -> tuple[Node, ...]:
    body = derivation(hops, None, "F", "beta").body
    return body.terms if isinstance(body, Add) else (body,)


def _evaluated(outages: Sequence[Number], q: Allocation) -> Number:
    odds = [Odds(p, 1 - p) for p in outages]
    return sum(to_scheme(SEMI).walk(odds, q, outages[0] ** 0)[0])


def _tree(form: str, q: Allocation, given: bool, as_displayed: bool = False) -> Formula:
    formula = derivation(len(q), q if given else None, "pdp", form)
    return partial(formula_value, formula, q=q, as_displayed=as_displayed)


def _formulas(q: Allocation, every_form: bool) -> Iterator[tuple[str, Formula]]:
    yield "beta form", _tree("beta", q, given=False)
    yield "recurrence that pdp() evaluates", partial(_evaluated, q=q)
    if every_form:
        for form in ("sums", "closed", "recurrence"):
            yield f"{form} form", _tree(form, q, given=False)
        small = coefficients(q) <= _EXPANDED_COEFFICIENTS and sum(q) <= 100
        for form in ("beta", "sums", "closed", "recurrence", *["expanded"] * small):
            yield f"{form} form with q put in", _tree(form, q, given=True)


def _special_links(outages: Sequence[Number]) -> Iterator[list[Number]]:
    """Equal links and dead ones, which take the closed form's other branches."""
    first, dead = outages[0], outages[0] ** 0
    yield [first] * len(outages)
    yield [dead if hop % 3 else p for hop, p in enumerate(outages)]


def _check_formulas(ground: Ground, q: Allocation, every_form: bool) -> None:
    outages = ground.outages(len(q))
    walked = walked_pdp(outages, q)

    def require(name: str, formula: Formula) -> None:
        def sides(p: Sequence[Number]) -> tuple[Number, Number]:
            return formula(p), walked if p == outages else walked_pdp(p, q)

        ground.require(sides, q, f"The {name} (lhs) differs from the walk of the protocol (rhs).")

    for name, formula in _formulas(q, every_form):
        require(name, formula)
    if every_form and ground.point is None:
        for kind, links in enumerate(_special_links(outages)):
            for as_displayed in (True, False):
                closed = _tree("closed", q, given=False, as_displayed=as_displayed)
                if (gap := closed(links) - walked_pdp(links, q)) != 0:
                    _refute_special(gap, kind, closed, q)


def _refute_special(gap: Number, kind: int, closed: Formula, q: Allocation) -> None:
    point = nonzero_point(gap, (UNIT,) * len(q)) or ()
    links = tuple(list(_special_links(point))[kind])
    witness = witness_at(lambda p: (closed(p), walked_pdp(p, q)), links, q)
    raise Refuted(witness, "On equal or dead links, the closed form (lhs) differs from the walk (rhs).")


def _check_terms(hops: int) -> None:
    terms = terms_of_f(hops)
    if len(terms) != fibonacci(hops):
        witness = Witness((), (), Fraction(len(terms)), Fraction(fibonacci(hops)), f"N = {hops}")
        raise Refuted(witness, "F_N has lhs terms, and the Fibonacci number is rhs.")
    if stray := set(terms) ^ set(recipe.terms(hops)):
        witness = Witness((), (), Fraction(len(stray)), Fraction(0), f"N = {hops}")
        raise Refuted(witness, "The state graph and the corrected recipe differ in lhs terms.")


def counted_hops(scope: Scope) -> range:
    return range(max(scope.hops, 2), scope.hops + 1) if scope.is_own else range(2, COUNTED_HOPS + 1)


def _check(run: Run) -> Outcome:
    scope = run.scope
    ground = ground_for(scope, scope.q or (scope.attempts,) * scope.hops)
    every_form = 0
    for q in run.each(scope.allocations()):
        thorough = len(q) <= (_OWN_ALL_FORMS_HOPS if scope.q else _ALL_FORMS_HOPS)
        every_form += thorough
        _check_formulas(ground, q, thorough)
    details = [
        f"The enumerated formula and the walk of the protocol agree {ground.description}, "
        f"for {counted(run.cases, 'allocation')}."
    ]
    if every_form:
        details.append(f"The sums, closed and recurrence forms are compared too, for {every_form:,} of them.")
    for hops in run.each(counted_hops(scope)):
        _check_terms(hops)
    if sizes := counted_hops(scope):
        numbers = ", ".join(f"{len(terms_of_f(hops)):,}" for hops in sizes)
        span = f"N = {sizes[0]}" + f" to {sizes[-1]}" * (len(sizes) > 1)
        details.append(f"The number of terms of F_N is Fibonacci's for {span}: {numbers}.")
    return Outcome(HOLDS, ground.evidence, (*details, *recipe.slips()))


CLAIM = Claim(
    "theorem1",
    "The PDP is the sum over the hops j of (1 − P_1) … (1 − P_{j−1}) P_j^{q_j} F_j, "
    "and F_N has Fibonacci many terms.",
    _check,
    size=lambda scope: scope.size() + len(counted_hops(scope)),
)
