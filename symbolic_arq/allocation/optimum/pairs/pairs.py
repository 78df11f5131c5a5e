"""What a hop and the hop before it do together, on each edge of a graph."""

from typing import NamedTuple

import numpy as np

from ....numerics.wide import Wide
from ...arrays import Floats, Ints, Mask, delayed, scaled
from ...problem import Search
from .cost import Cost, HeavyLoss
from .graph import ENDLESS, Graph, Layer
from .sums import geometric_sums, pair_sums


class Highest(NamedTuple):
    """A hop's f(q) and 1 − f(q) at the highest q of each range. An endless range has q = 0 here."""

    q: Ints
    endless: Mask
    fail: Wide
    passes: Floats


def _products(before: Wide, here: Wide, layer: Layer, cost: Cost) -> Floats:
    """For each edge, the product of a value at its tail and one at its head, in the units of the cost."""
    if cost.scale > -300:  # then what underflows is within the cost's error
        return scaled(before, cost.scale, 400)[layer.tail] * here.floats()[layer.head]
    (first, first_exponent), (second, second_exponent) = before.parts, here.parts
    exponent = (first_exponent - cost.scale)[layer.tail] + second_exponent[layer.head]
    exponent = np.minimum(np.maximum(exponent, -1100), 200).astype(np.intc)
    return np.ldexp(first[layer.tail] * second[layer.head], exponent)


class Pairs:
    """The links of a chain as pairs of neighbours. Without cooperation, `lends` is false."""

    def __init__(self, search: Search, lends: bool) -> None:
        self.search, self.lends = search, lends
        self._geometric: dict[tuple[object, ...], Wide] = {}

    def along(self, graph: Graph, cost: Cost) -> tuple[list[Highest], list[Floats]]:
        """For each hop, its law on its ranges and the `covered` shares on its edges."""
        laws, covered = list[Highest](), []
        for hop, layer in enumerate(graph):
            self.search.clock.check()
            laws.append(self.highest(hop, layer))
            covered.append(self.covered(hop, layer, laws[-2] if hop else None, laws[-1], cost))
        return laws, covered

    def highest(self, hop: int, layer: Layer) -> Highest:
        endless = layer.high == ENDLESS
        q = np.where(endless, 0, layer.high)
        table = self.search.table(hop, int(q.max()))
        q = np.minimum(q, table.attempts)
        mantissa, exponent = table.fail.parts
        return Highest(q, endless, Wide(mantissa[q] * ~endless, exponent[q]), table.passes[q] + endless)

    def _left(self, hop: int, longest: int, heavy: bool) -> Wide:
        lender = self.search.table(hop - 1, longest)
        return (delayed(Wide(lender.passes), 1) if heavy else lender.succeed)[: longest + 1]

    def _by_factors(self, hop: int, layer: Layer, before: Highest, here: Highest, cost: Cost) -> Floats:
        """The paper's case: where this hop's attempts are independent, its f(q) is a factor of the sum."""
        heavy, longest = isinstance(cost, HeavyLoss), int(before.q.max())
        key = *self.search.problem.links[hop - 1 : hop + 1], heavy
        sums = self._geometric.get(key)
        if sums is None or len(sums.parts[0]) <= longest:
            borrower = self.search.table(hop, longest + 1)
            sums = geometric_sums(self._left(hop, longest, heavy), borrower.fail)
            if heavy:
                sums = sums * borrower.succeed[1]
            else:
                sums = sums + self.search.table(hop - 1, longest).fail[: longest + 1]
            self._geometric[key] = sums
        mantissa, exponent = sums.parts
        return _products(
            Wide(mantissa[before.q] * ~before.endless, exponent[before.q]), here.fail, layer, cost
        )

    def _by_sums(self, hop: int, layer: Layer, before: Highest, here: Highest, cost: Cost) -> Floats:
        heavy, longest = isinstance(cost, HeavyLoss), int(before.q.max())
        reach = np.arange(longest + here.q.max() + 1) + heavy
        borrower = self.search.table(hop, int(reach[-1]))
        # No allocation gives a hop more than the budget, so its law may be taken as flat past that.
        known = np.minimum(reach, borrower.attempts)
        right = borrower.succeed[known] * (reach == known) if heavy else borrower.fail[known]
        sums = pair_sums(
            self._left(hop, longest, heavy), right, before.q, here.q, layer, cost.scale, self.search.clock
        )
        if here.endless[-1]:
            sums *= ~here.endless[layer.head]
        return sums if heavy else sums + _products(before.fail, here.fail, layer, cost)

    def covered(self, hop: int, layer: Layer, before: Highest | None, here: Highest, cost: Cost) -> Floats:
        """For each edge, this hop's share if the hop before passed every packet, by borrowing if need be."""
        heavy = isinstance(cost, HeavyLoss)
        if before is None or not self.lends:
            return np.zeros(len(layer.head)) if heavy else scaled(here.fail, cost.scale)[layer.head]
        summed = self._by_factors if self.search.table(hop, 1).independent else self._by_sums
        shares = summed(hop, layer, before, here, cost)
        return (
            np.where(before.endless[layer.tail], here.fail.floats()[layer.head], shares) if heavy else shares
        )
