"""The optimal method: the search that fits how a scheme shares attempts."""

from typing import Literal

from ...model.schemes import FULLY, NON_COOPERATIVE, SEMI
from ...model.schemes.counter import Counter
from ..problem import Problem, Search
from .pairs.search import Start, pair_search
from .rules.search import rule_search
from .separable import independent_hops, pooled

Sharing = Literal["nothing", "own attempts", "everything", "by rule"]
_SHARING: dict[str, Sharing] = {NON_COOPERATIVE: "nothing", SEMI: "own attempts", FULLY: "everything"}


def sharing(problem: Problem) -> Sharing:
    scheme = problem.scheme
    if isinstance(scheme, Counter) and scheme.capacity >= problem.budget - problem.hops:
        return "everything"
    if isinstance(scheme, Counter) and scheme.capacity == 0:
        return "nothing"
    return _SHARING.get(scheme.name, "by rule")


def optimal(search: Search, start: Start | None = None) -> None:
    shared = sharing(search.problem)
    if shared == "everything" or search.problem.hops == 1:
        pooled(search)
    elif shared == "by rule":
        rule_search(search)
    elif shared == "nothing" and search.problem.independent:
        independent_hops(search)
    else:
        pair_search(search, shared == "own attempts", start)
