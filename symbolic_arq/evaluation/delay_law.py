"""How many attempts a packet takes, as fractions or as balls."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from flint import arb, arb_poly, fmpq, fmpq_poly

from ..model.chain import Chain
from ..model.schemes.base import ClosedScheme, within_reach
from ..model.weights import LawTable, Odds, Weights
from ..numerics.numbers import from_fmpq, to_fmpq
from ..numerics.real import Real
from ..numerics.rounding import certified
from .exact import exact_digits, exact_total
from .pdp import pdp_ball

_Value: TypeAlias = arb | fmpq
# Exact laws stop here: q_sum fractions, each as long as the PDP's, times the steps that make them.
_EXACT_WORK = 2 * 10**9


def _delivered_by_attempts(
    chain: Chain, weights: Sequence[Weights[_Value]], polynomial: type[arb_poly] | type[fmpq_poly]
) -> list[_Value]:
    """Weigh each attempt by z: the delivered weight is then the generating function of the total."""

    def marked(values: Sequence[_Value]) -> list[arb_poly | fmpq_poly]:
        return [polynomial([value]).left_shift(n) for n, value in enumerate(values)]

    laws = [
        Odds(*(polynomial([0, chance]) for chance in law))
        if isinstance(law, Odds)
        else LawTable(
            [polynomial([])] * len(law.fail), marked(law.stop), unacked=law.unacked and marked(law.unacked)
        )
        for law in weights
    ]
    return list(chain.scheme.walk(laws, chain.q, polynomial([1])).delivered.coeffs())


def _attempts_per_hop(chain: Chain, weights: Sequence[Weights[_Value]], one: _Value) -> list[_Value]:
    """Attempt n is made when the sender goes on after n − 1, and the packet may have n."""
    scheme, odds = chain.scheme, [law for law in weights if isinstance(law, Odds)]
    if chain.independent and isinstance(scheme, ClosedScheme):
        # Wald's identity: the packets that pass a hop are its attempts times the chance of each.
        state, means = scheme.start(one), []
        for law, step in zip(odds, scheme.steps(odds, chain.q, one), strict=True):
            state, _ = step(state)
            means.append(scheme.delivered(state) / law.succeed)
        return means
    laws = scheme.tables(weights, chain.q, one)
    hops = zip(chain.q, laws, scheme.arrivals(laws, chain.q, one), strict=True)
    return [within_reach(own, [one * 0, *law.retry], arrivals) for own, law, arrivals in hops]


class DelayLaw:
    """The weights by number of attempts and the PDP: as fractions where possible, else as balls."""

    def __init__(self, chain: Chain, digits: int) -> None:
        self.chain, self.digits = chain, digits
        self.balls = cache(self._balls)
        size = exact_digits(chain) * sum(chain.q) * chain.work
        total = exact_total(chain) if size <= _EXACT_WORK else None
        self.exact = None
        if total is not None:
            self.exact = _delivered_by_attempts(chain, chain.exact_weights(), fmpq_poly), to_fmpq(total)

    def _balls(self, bits: int) -> tuple[list[arb], arb]:
        weights = _delivered_by_attempts(self.chain, self.chain.ball_weights(bits), arb_poly)
        return weights, pdp_ball(self.chain, bits)

    def values(self, compute: Callable[[list[_Value], _Value], list[_Value]]) -> list[Fraction | Real]:
        if self.exact is not None:
            return [from_fmpq(fmpq(value)) for value in compute(*self.exact)]
        return list(certified(lambda bits: compute(*self.balls(bits)), self.digits))

    def attempts_per_hop(self) -> list[Fraction | Real]:
        chain = self.chain
        if self.exact is not None:
            return list(map(from_fmpq, _attempts_per_hop(chain, chain.exact_weights(), fmpq(1))))
        return list(
            certified(lambda bits: _attempts_per_hop(chain, chain.ball_weights(bits), arb(1)), self.digits)
        )
