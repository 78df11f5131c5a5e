"""Each bound that a proof rests on, against everything that it claims to bound.

A search can find the optimum in spite of an unsound bound, so these tests look at the bounds themselves.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import oracle
import pytest
from flint import arb

import symbolic_arq as arq
from symbolic_arq.allocation.forward import ceiling
from symbolic_arq.allocation.pairs import bound
from symbolic_arq.allocation.pairs.bound import Relaxation, WeightedGraph
from symbolic_arq.allocation.pairs.cost import PairTerms
from symbolic_arq.allocation.pairs.graph import Layer
from symbolic_arq.allocation.problem import Problem, Search
from symbolic_arq.allocation.tables import BITS, LawCache
from symbolic_arq.inputs import to_links
from symbolic_arq.model.clock import Clock
from symbolic_arq.model.schemes import to_scheme
from symbolic_arq.numerics.balls import precision


@pytest.mark.parametrize("scheme", oracle.SCHEMES[:2])
@pytest.mark.parametrize("lows", [(22, 0, 26), (18, 17, 22)])
def test_the_ends_of_ranges_bound_every_allocation_between_them(monkeypatch, scheme, lows):
    monkeypatch.setattr(bound, "_WORTHWHILE", 0)
    outages, lends = [0.75, 0.74, 0.79], scheme == "semi-cumulative"
    lows = lows if lends else [max(low, 19) for low in lows]
    box = list(itertools.product(*(range(low, low + 4) for low in lows)))
    costs = np.array([-math.log1p(-oracle.pdp(outages, q, scheme)) for q in box])
    with precision(BITS):
        search = Search(Problem(to_links(outages), 99, to_scheme(scheme)), Clock(), LawCache())
        graph = [Layer(*np.array([[low], [low + 3], [0], [0]])) for low in lows]
        weighted = WeightedGraph(PairTerms(search), graph, 99, ceiling(Fraction(3, 100)), arb(0))
    unit, prices = weighted.cost.unit, costs.min() * np.geomspace(0.01, 0.5, 60)
    relaxation = Relaxation(weighted, prices / unit)
    bounds = (relaxation.least - relaxation.margin(0.03 / unit)) * unit
    slack = (costs + prices[:, None] * np.sum(box, 1)).min(1) - bounds
    assert weighted.range_ends and slack.min() >= 0 and slack.max() < 0.25 * costs.max()


@pytest.mark.parametrize("fading", ["fast", "slow"])
@pytest.mark.parametrize("snr_db", [-12, 5, 200])
def test_a_chase_table_encloses_each_value_computed_alone(fading, snr_db):
    settings = {"snr_db": snr_db, "fading": fading, "combining": "chase"}
    for link in arq.Rician(los=0.9, antennas=2, **settings), arq.Nakagami(m=1.3, **settings):
        with precision(64):
            table = link.ball_table(150, 64)
        with precision(400):
            for n in (2, 3, 20, 150):
                before, after = link.failure(n - 1, 300), link.failure(n, 300)
                assert table.fail[n].overlaps(after) and table.succeed[n].overlaps(before - after)
                assert min(table.fail[n].rel_accuracy_bits(), table.succeed[n].rel_accuracy_bits()) >= 63
