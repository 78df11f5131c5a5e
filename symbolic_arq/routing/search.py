"""The best route for one scheme: start from a good guess, then solve every route that could beat it."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

from ..allocation.budget import smallest_budget
from ..allocation.result import INTERRUPTED
from ..allocation.solver import Solver, to_budget
from ..errors import InfeasibleError, LimitError
from ..evaluation.pdp import meets
from ..model.clock import Stopped
from ..model.wording import link_name
from .bounds.base import Question
from .candidates import Candidates, TooManyRoutes
from .guesses import Guesses
from .network import Path, nodes_of
from .trial import Trial, log_limit_of, trial_of

# Where the proof is out of reach, this many short routes are tried instead.
_GUESSES = 10
# Where links have memory and a hop owns more attempts than this, the bounds cannot tell routes apart.
# Trying them all is then slow, unless the network has only a few links.
LONG_HOP, FEW_LINKS = 2_000, 30
_TOO_LONG = f"a hop needs more than {LONG_HOP:,} attempts, so give a time limit to try others"
_TOO_MANY = "too many routes come close"


class RouteSearch:
    """`doubt` says why the best route is not proven so, and is None if it is."""

    best: Trial

    def __init__(
        self,
        guesses: Guesses,
        solver: Solver,
        candidates: int,
        on_route: Callable[[int], None],
        timed: bool,
    ) -> None:
        self.guesses, self.solver, self.timed = guesses, solver, timed
        self.candidates, self.on_route = candidates, on_route
        self.tried: set[Path] = set()
        self.doubt: str | None = None
        self.tables: Candidates | None = None

    def _trial(self, path: Path, budget: int = 0, target: Fraction | None = None) -> Trial:
        links = tuple(arc.law.link for arc in path)
        if target is None:
            optimum = self.solver.solve(links, to_budget(budget, len(links)))
        else:
            to_budget(len(links), len(links))
            optimum = smallest_budget(self.solver, links, target)
        if optimum.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        if not optimum.proven_optimal:
            self.doubt = self.doubt or optimum.stopped or "an allocation is not proven optimal"
        self.tried.add(path)
        self.on_route(len(self.tried))
        return trial_of(path, self.solver.scheme, optimum)

    def _paths(self, budget: int, log_limit: Callable[[], float]) -> Iterator[Path]:
        network, ends, clock = self.guesses.network, self.guesses.ends, self.solver.clock
        if self.doubt != _TOO_MANY:
            clock.check()
            spent, most_owned = self.best.optimum.budget, max(self.best.optimum.q)
            if self.tables is None or not self.tables.serve(budget, log_limit(), most_owned):
                question = Question(network, *ends, spent, log_limit(), most_owned * 3 // 2 + 2, clock)
                self.tables = None  # which frees the old tables first
                self.tables = Candidates(question, self.solver.scheme)
            try:
                yield from self.tables.routes(budget, log_limit)
                return
            except TooManyRoutes:
                self.doubt = _TOO_MANY
        for path in islice(self.guesses.short_routes(log_limit(), budget), _GUESSES):
            clock.check()
            if len(path) <= budget:
                yield path

    def _is_slow(self) -> bool:
        return (
            max(self.best.optimum.q) > LONG_HOP
            and not self.best.chain.independent
            and self.guesses.network.number_of_edges() > FEW_LINKS
        )

    def _trials(self, budget: int, log_limit: Callable[[], float]) -> Iterator[Trial]:
        try:
            if not self.timed and self._is_slow():
                raise Stopped(_TOO_LONG)
            for path in self._paths(budget, log_limit):
                if path == self.best.path:
                    continue
                if path not in self.tried and len(self.tried) == self.candidates:
                    raise Stopped("limit on candidates")
                self.solver.clock.check()
                try:
                    yield self._trial(path, budget)
                except LimitError:
                    self.doubt = self.doubt or "a route is too long to optimise"
        except Stopped as reason:
            self.doubt = self.doubt or str(reason)

    def _lower_pdp(self) -> None:
        doubt = self.doubt
        for trial in self._trials(self.best.optimum.budget, lambda: self.best.log_pdp):
            if trial.beats(self.best):
                self.best = trial
        if self.best.pdp.is_zero():  # whatever routes are left can only tie
            self.doubt = doubt

    def for_budget(self, budget: int) -> None:
        self.best = self._trial(self.guesses.for_budget(budget), budget)
        self._lower_pdp()

    def _first_to_meet(self, target: Fraction, log_target: float) -> Trial:
        path = self.guesses.for_target(log_target)
        try:
            return self._trial(path, target=target)
        except InfeasibleError:
            path = self.guesses.lowest_floor(log_target)
        try:
            return self._trial(path, target=target)
        except InfeasibleError as error:
            name = link_name(*nodes_of(path))
            raise InfeasibleError(f"Even on the most promising route, {name}: {error}") from None

    def for_target(self, target: Fraction) -> None:
        """The least budget on any route, and then the least PDP at that budget."""
        log_target = log_limit_of(target)
        self.best = self._first_to_meet(target, log_target)
        if not meets(self.best.chain, target):
            raise InfeasibleError(
                f"The search reached its {self.best.optimum.stopped} before any route met the target. "
                "Allow more time, or relax the target."
            )
        while self.best.optimum.budget > 1:
            trials = self._trials(self.best.optimum.budget - 1, lambda: log_target)
            cheaper = next((trial for trial in trials if meets(trial.chain, target)), None)
            if cheaper is None:
                break
            least = self._trial(cheaper.path, target=target)
            self.best = cheaper if least.optimum.stopped else least
        self._lower_pdp()
