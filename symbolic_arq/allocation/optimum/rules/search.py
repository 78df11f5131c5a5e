"""The proven optimum under any rule: forward passes that keep ever more prefixes, until one keeps all."""

from ...problem import Search
from ..frontier import FIRST_WIDTH, forward, is_proved_by, wider
from ..guess import first_guess
from ..objective import to_beat
from ..ties import break_ties, is_small
from .chance import Chance
from .space import RuleSpace


def rule_search(search: Search) -> None:
    search.consider(first_guess(search.problem))
    space, width = None, FIRST_WIDTH
    while not search.is_decided():
        if space is None or not space.objective.suits(to_beat(search)):
            space = RuleSpace(search, Chance(to_beat(search), search.drops_only))
        limit = space.objective.limit(to_beat(search), keep_ties=False)
        if is_proved_by(search, space, forward(search, space, limit, width), limit):
            if not search.is_decided():
                if is_small(search, search.problem.budget):
                    break_ties(search, space)
                search.answer = search.best()
            return
        if space.objective.suits(to_beat(search)):
            width = wider(width, space)
