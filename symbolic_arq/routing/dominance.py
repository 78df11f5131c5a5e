"""Routes to the same node that another one matches or beats, under a scheme that is monotone."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cache

from .laws import LogLaw
from .network import Path

_RIVALS = 200


class Rivals:
    """The first routes that reached each node."""

    def __init__(self, budget: int, commutes: bool) -> None:
        self.commutes = commutes
        self.no_worse = cache(lambda law, other: law.no_worse(other, budget))
        self.reached: dict[Hashable, list[list[LogLaw]]] = defaultdict(list)

    def _embeds(self, better: Sequence[LogLaw], worse: Sequence[LogLaw]) -> bool:
        """Whether `better` comes from `worse` by leaving hops out and improving the rest.

        It is then at least as good: a hop that is left out can hand its attempts to the next.
        """
        remaining = iter(worse)
        for law in better:
            for other in remaining:
                if law.rank <= other.rank and self.no_worse(law, other):
                    break
            else:
                return False
        return True

    def admit(self, path: Path) -> bool:
        """False if an earlier route dominates this one."""
        laws, rivals = [arc.law for arc in path], self.reached[path[-1].head]
        if self.commutes:
            laws.sort(key=lambda law: law.rank)
        if any(self._embeds(rival, laws) for rival in rivals):
            return False
        if len(rivals) < _RIVALS:
            rivals.append(laws)
        return True
