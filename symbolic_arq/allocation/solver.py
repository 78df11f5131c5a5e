"""One method, run on one budget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from .. import limits
from ..errors import InfeasibleError, InputError, LimitError, one_of
from ..model.chain import require_walkable
from ..model.clock import Clock, Stopped
from ..model.links import Link, exact_outage
from ..model.schemes import FULLY, NON_COOPERATIVE, SEMI, to_scheme
from ..model.schemes.base import Scheme
from ..model.wording import counted
from ..numerics.balls import precision
from ..numerics.numbers import NumberLike, to_count
from ..numerics.rounding import DEFAULT_DIGITS
from .optimum import separable
from .optimum.exhaustive import exhaustive
from .optimum.minimax import PairBound
from .optimum.optimal import semi_cumulative
from .paper import folding
from .problem import BITS, Problem, Search
from .result import INTERRUPTED, Optimum, report

METHODS = ("optimal", "exhaustive", "one-fold", "multi-fold", "greedy")
_FOLDING = METHODS[2:]
TAKE_FOLDS = ("multi-fold", "greedy")
# A scheme that is not listed here is searched exhaustively.
_OPTIMAL: dict[str, Callable[[Search], None]] = {
    SEMI: semi_cumulative,
    NON_COOPERATIVE: separable.non_cooperative,
    FULLY: separable.fully_cumulative,
}


def largest_budget(hops: int) -> int:
    if hops > limits.OPTIMISED_HOPS:
        raise LimitError(f"Optimisation is limited to {limits.OPTIMISED_HOPS:,} hops, not {hops:,}.")
    return min(limits.BUDGET, limits.HOPS_TIMES_BUDGET // hops)


def to_budget(budget: NumberLike, hops: int) -> int:
    count = to_count(budget, f"The budget for {counted(hops, 'hop')}", 0, largest_budget(hops))
    if count < hops:
        raise InfeasibleError(
            f"A budget of {count} cannot deliver a packet over {counted(hops, 'hop')}, since each hop takes "
            f"at least one attempt. Use a budget of {hops} or more."
        )
    return count


def applies(method: str, scheme: str) -> bool:
    return method not in _FOLDING or scheme == SEMI


@dataclass(frozen=True)
class Solver:
    scheme: Scheme
    method: str
    clock: Clock
    folds: int | None = None
    digits: int = DEFAULT_DIGITS

    def solve(self, links: Sequence[Link], budget: int) -> Optimum:
        """Ctrl-C ends the search, and the result says so."""
        problem = Problem(tuple(links), budget, self.scheme)
        require_walkable(problem.chain(problem.even_split()))
        stopped = None
        with precision(BITS):
            search = Search(problem, self.clock)
            try:
                self._run(search)
            except Stopped as reason:
                stopped = str(reason)
            except KeyboardInterrupt:
                stopped = INTERRUPTED
        return report(search, self.method, stopped, self.digits)

    def solve_or_interrupt(self, links: Sequence[Link], budget: int) -> Optimum:
        """For a search that is one of many: Ctrl-C must end them all."""
        result = self.solve(links, budget)
        if result.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        return result

    def _run(self, search: Search) -> None:
        problem = search.problem
        outages = {exact_outage(link) for link in problem.links}
        if 1 in outages or outages == {0}:  # every allocation that can deliver ties
            spare, others = problem.budget - problem.hops, problem.hops - 1
            ends = [(1,) * others + (1 + spare,), (problem.budget,) + (0,) * others]
            search.answer, search.complete = min(ends, key=self.scheme.tie_key), True
        elif self.method == "optimal":
            _OPTIMAL.get(self.scheme.name, exhaustive)(search)
        elif self.method == "exhaustive":
            exhaustive(search)
        elif self.method == "one-fold":
            folding.multi_fold(search, 1, self.method)
        else:
            run = folding.greedy if self.method == "greedy" else folding.multi_fold
            run(search, self.folds or folding.most_folds(problem.hops))
            if not search.complete:
                PairBound(search).bisect()


def to_solver(
    scheme: str,
    method: str,
    hops: int,
    clock: Clock,
    folds: NumberLike | None = None,
    digits: int = DEFAULT_DIGITS,
) -> Solver:
    checked, method = to_scheme(scheme), one_of(method, METHODS, "method")
    largest_budget(hops)
    if not applies(method, checked.name):
        raise InputError(
            f"The {method} method belongs to the semi-cumulative scheme. Use optimal or exhaustive."
        )
    if folds is not None and method not in TAKE_FOLDS:
        raise InputError(f"The number of folds is an option of multi-fold and greedy, not of {method}.")
    return Solver(checked, method, clock, None if folds is None else folding.to_folds(folds, hops), digits)
