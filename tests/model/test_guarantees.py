"""What each scheme says that it guarantees, against every allocation of a small budget."""

from fractions import Fraction
from itertools import product

import oracle
import pytest
from support import WORKED

import symbolic_arq as arq
from symbolic_arq.model.schemes import to_scheme

SAME_AS = {"nothing": "non-cooperative", "own": "semi-cumulative", "everything": "fully-cumulative"}
BUILT_IN = [*oracle.SCHEMES, "counter:0", "counter:1", "counter:2"]


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("budget", [4, 5, 7])
def test_a_scheme_acts_as_the_simpler_one_that_it_names(name, budget):
    twin = SAME_AS.get(to_scheme(name).guarantees.within(budget - 3).lends, name)
    links = [oracle.Hop(outage, ack_loss=Fraction(1, 4)) for outage in WORKED]
    covered = [q for q in oracle.splits(budget, 3) if q[2] >= 1 and q[1] + q[2] >= 2]
    values = [oracle.pdp(links, q, name) for q in covered]
    assert values == [oracle.pdp(links, q, twin) for q in covered]
    assert min(values) == oracle.optimum(links, budget, twin)[0] or twin not in (
        "non-cooperative",
        "fully-cumulative",
    )


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_capacity_and_the_order_of_hops(name):
    promised, rule = to_scheme(name).guarantees, oracle.rule_of(name)
    lent = {rule(1, own, borrowed, 1) for own, borrowed in product(range(1, 6), repeat=2)}
    assert promised.capacity in (None, max(lent))
    assert promised.pairwise == (name == "semi-cumulative")
    links = [Fraction(1, 2), Fraction(1, 3), Fraction(1, 20)]
    least = {oracle.optimum(links[turn:] + links[:turn], 8, name)[0] for turn in range(3)}
    assert len(least) == 1 or not promised.commutes


def test_nothing_is_assumed_of_a_rule():
    promised = to_scheme(arq.SharingRule(lambda hop, own, borrowed, used: 0)).guarantees.within(0)
    assert not (promised.monotone or promised.pairwise or promised.commutes)
    assert promised.capacity is None
