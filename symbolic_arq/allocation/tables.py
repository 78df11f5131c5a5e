"""Each link's law in balls and in floats, computed once and only as far as a search reads it."""

from functools import cached_property
from itertools import accumulate

import numpy as np
from flint import arb

from ..model.links import Link, ball_table, is_independent, link_balls
from ..model.weights import LawTable
from ..numerics.wide import Wide
from .arrays import Floats, delayed, powers, to_wide

BITS = 192
_KEPT_ENTRIES = 1_000_000


class Table:
    """A law from n = 0 to `attempts`. Each float is within 8 roundings of its true value.

    Use it under `precision(BITS)`.
    """

    def __init__(self, link: Link, attempts: int) -> None:
        self.link, self.attempts, self.independent = link, attempts, is_independent(link)

    @cached_property
    def balls(self) -> LawTable[arb]:
        return ball_table(self.link, self.attempts, BITS)

    @cached_property
    def fail(self) -> Wide:
        if self.independent:
            return powers(link_balls(self.link, BITS)[0], self.attempts + 1)
        return to_wide(self.balls.fail[: self.attempts + 1])

    @cached_property
    def succeed(self) -> Wide:
        if self.independent:
            return delayed(self.fail, 1) * Wide.from_ball(link_balls(self.link, BITS)[1])
        return to_wide(self.balls.succeed[: self.attempts + 1])

    @cached_property
    def passes(self) -> Floats:
        """1 − f(n), found without subtracting."""
        if not self.independent:
            return np.array(list(map(float, accumulate(self.balls.succeed[: self.attempts + 1]))))
        fail, succeed = link_balls(self.link, BITS)
        log_fail = (-succeed).log1p() if succeed < 0.5 else arb(-1000) if fail < 1e-300 else fail.log()
        return -np.expm1(np.arange(self.attempts + 1) * float(log_fail))


class Tables:
    """A bounded store of tables, which the searches of one question share."""

    def __init__(self) -> None:
        self._tables: dict[Link, Table] = {}
        self._entries = 0

    def __reduce__(self) -> tuple[type["Tables"], tuple[()]]:
        return Tables, ()

    def get(self, link: Link, attempts: int, budget: int) -> Table:
        """A table that reaches `attempts`. One that grows gains room, but never past the budget."""
        table = self._tables.get(link)
        if table is None or table.attempts < attempts:
            if self._entries > _KEPT_ENTRIES:
                self._tables, self._entries = {}, 0
            roomy = min(attempts + attempts // 4 + 4, budget) if table else attempts
            self._entries -= table.attempts if table else 0
            table = self._tables[link] = Table(link, max(roomy, attempts))
            self._entries += table.attempts
        return table
