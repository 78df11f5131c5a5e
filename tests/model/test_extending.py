"""A new scheme is one new file."""

import oracle
import pytest
from support import WORKED, cli

import symbolic_arq as arq
from symbolic_arq.model import schemes

SOURCE = '''
"""A hop lends exactly one attempt, if it has one of its own left."""

from math import comb

from .base import Scheme


class LendOne(Scheme):
    """Entry r of the state is the weight of the packets that arrive with r attempts to borrow."""

    name = "lend-one"
    spare_formula = "({used} < {own} ? 1 : 0)"

    def spare(self, own, borrowed, used):
        return 1 * (used < own)

    def step(self, odds, q, following, one):
        def advance(state):
            after, drop = [one * 0, one * 0], one * 0
            for borrowed, weight in enumerate(state):
                for used in range(1, q + borrowed + 1):
                    after[used < q] = after[used < q] + weight * odds.succeed
                    weight = weight * odds.fail
                drop = drop + weight
            return after, drop

        return advance

    def count(self, hops, budget):
        return comb(budget + hops - 1, budget)  # an upper bound will do


SCHEME = LendOne()
'''
NEW = {"scheme": "lend-one"}


@pytest.fixture(autouse=True)
def _with_one_more_file(tmp_path, monkeypatch):
    (tmp_path / "lend_one.py").write_text(SOURCE)
    monkeypatch.setattr(schemes, "__path__", [*schemes.__path__, str(tmp_path)])
    schemes.all_schemes.cache_clear()
    yield
    schemes.all_schemes.cache_clear()


def test_it_evaluates():
    # With at most two attempts to a hop, one is all that a hop could lend.
    assert arq.exact_pdp(WORKED, [2, 2, 1], **NEW) == oracle.pdp(WORKED, [2, 2, 1])
    value = arq.exact_pdp(WORKED, [4, 1, 2], **NEW)
    assert oracle.pdp(WORKED, [4, 1, 2]) < value < oracle.pdp(WORKED, [4, 1, 2], "non-cooperative")
    assert sum(arq.delay(WORKED, [4, 1, 2], **NEW).pmf.values()) == 1 - value
    run = arq.simulate(WORKED, [4, 1, 2], packets=100_000, **NEW)
    assert run.lower < float(value) < run.upper
    point = {f"P_{j}": p for j, p in enumerate(WORKED, 1)}
    assert arq.derive(3, [4, 1, 2], **NEW).expr.subs(point) == value
    assert arq.asymptote(arq.Rayleigh(snr_db=0), [4, 1, 2], **NEW).order == 2


def test_it_optimises_and_reaches_the_command_line():
    best = min((arq.exact_pdp(WORKED, q, **NEW), q) for q in oracle.splits(8, 3))
    assert arq.optimize(WORKED, 8, **NEW).q == best[1]
    assert "lend-one" in cli("optimize --outage 0.1,0.2 --budget 5 --compare schemes").out
    assert "lend-one" in cli("prism --outage 0.1,0.2 --q 2 --scheme lend-one").out
    assert cli("derive 2 --scheme lend-one --format c").code == 2
