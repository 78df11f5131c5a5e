"""The best route through a network, with its allocation."""

import math
import time
from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction

import networkx as nx

from .. import limits
from ..allocation.budget import to_target
from ..allocation.solver import Solver, to_budget
from ..errors import ArqError, InfeasibleError, InputError, LimitError, quoted
from ..model.clock import Clock
from ..model.laws.trace import TraceLaw, to_spacing, to_trace_law
from ..model.progress import Progress, silent
from ..model.schemes import SCHEMES, SEMI, SchemeLike, to_scheme
from ..model.wording import link_name
from ..numerics.numbers import NumberLike, to_count, to_seconds
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from ..numerics.text import plain
from ..readers.network import read_network
from ..readers.opening import TableLike
from .guesses import Guesses
from .network import edges_of, nodes_of, usable_network
from .nodes import find_node
from .notes import on_independence
from .result import Route, to_route
from .search import RouteSearch
from .traces import prepared, to_share

DEFAULT_CANDIDATES = 100
# Seconds past the time limit in which a first guess may still be made.
_OVERTIME = 0.25


def _run(search: RouteSearch, budget: int | None, target: Fraction | None) -> None:
    if target is not None:
        search.for_target(target)
    elif budget is not None:
        search.for_budget(budget)
    path, _, optimum, *_ = search.best
    if target is not None and budget is not None and optimum.budget > budget:
        raise InfeasibleError(
            f"No route {'was found that ' * bool(search.doubt)}meets {plain(target)} with a budget of "
            f"{budget}. The best{' found' * bool(search.doubt)}, {link_name(*nodes_of(path))}, needs "
            f"{optimum.budget}{' or fewer' * bool(optimum.stopped)}. Raise the budget, or relax the target."
        )


def route(
    network: nx.Graph | TableLike,
    source: Hashable,
    destination: Hashable,
    *,
    budget: NumberLike | None = None,
    target: NumberLike | None = None,
    scheme: SchemeLike = SEMI,
    candidates: NumberLike = DEFAULT_CANDIDATES,
    time_limit: NumberLike | None = None,
    digits: NumberLike = DEFAULT_DIGITS,
    progress: Progress | None = None,
    law: TraceLaw | None = None,
    spacing: NumberLike | None = None,
    hold_out: NumberLike | None = None,
) -> Route:
    """The route with the least PDP for a budget, or with the least budget that meets a target.

    Parameters
    ----------
    network
        Whatever `read_network` reads, or a networkx graph, directed or not. Each edge of a graph has
        `outage`, `pdr`, or any link as `link`.
    source, destination
        Two nodes.
    budget, target
        The attempts in all, and the PDP to meet. With both, the budget is the most that may be spent.
    scheme
        The scheme of the answer. The paper's three schemes are searched too, for comparison.
    candidates
        The most routes that are optimised, for each scheme.
    time_limit
        Seconds, counted once the network is read. Half goes to `scheme`, and what is left to the others.
    digits
        Significant digits of each probability.
    progress
        Called as `progress(done, total)`.
    law, spacing
        If given, they replace those of every `Trace` in the network.
    hold_out
        A share, such as 0.5. The plan is made without that last share of each trace, and replayed on it.

    Returns
    -------
    Route
        The route, its allocation, and whether it is proven best.

    Examples
    --------
    >>> graph = nx.Graph([(1, 2, {"pdr": 0.9}), (2, 3, {"pdr": 0.9}), (1, 3, {"pdr": 0.5})])
    >>> best = route(graph, 1, 3, target=1e-5)
    >>> best.path, best.optimum.q, best.proven_best
    ((1, 2, 3), (6, 1), True)
    """
    chosen, digits = to_scheme(scheme), to_digits(digits)
    candidates = to_count(candidates, "The number of candidates", 1, limits.ROUTE_CANDIDATES)
    seconds = math.inf if time_limit is None else to_seconds(time_limit)
    if budget is None and target is None:
        raise InputError("Say what to route for: give a budget or a target.")
    goal = None if target is None else to_target(target)
    law = None if law is None else to_trace_law(law)
    spacing = None if spacing is None else to_spacing(spacing)
    share = None if hold_out is None else to_share(hold_out)
    graph = network if isinstance(network, nx.Graph) else read_network(network)
    started = time.monotonic()
    ends = find_node(graph, source, "source"), find_node(graph, destination, "destination")
    if ends[0] == ends[1]:
        raise InputError(f"The source and the destination are both {quoted(source)}. Choose two nodes.")
    guessing = Clock(0).extended(seconds / 2 + _OVERTIME)
    usable = usable_network(prepared(edges_of(graph), law, spacing, share), *ends)
    allowed = None if budget is None else to_budget(budget, nx.shortest_path_length(usable, *ends))

    progress, guesses = progress or silent, Guesses(usable, ends, guessing)
    schemes = {chosen.name: chosen, **SCHEMES}
    total = len(schemes) * candidates
    found: dict[str, Route | ArqError] = {}
    for done, each in enumerate(schemes.values()):
        left = started + seconds - time.monotonic()
        if done and left < -_OVERTIME:
            found[each.name] = LimitError("The time limit passed before this scheme's turn. Allow more time.")
            continue
        parts = len(schemes) - done if done else 2
        solver = Solver(each, "optimal", Clock(0).extended(min(left, left / parts)), digits=digits)
        search = RouteSearch(
            guesses,
            solver,
            candidates,
            lambda n: progress(len(found) * candidates + n, total),
            seconds < math.inf,
        )
        try:
            _run(search, allowed, goal)
            found[each.name] = to_route(search, goal, share)
        except (InfeasibleError, LimitError) as refusal:
            if not done:
                raise
            found[each.name] = refusal
        if not done:
            caveats = tuple(on_independence(search.best.path))
    progress(total, total)
    best = found[chosen.name]
    assert isinstance(best, Route)
    notes = (*(() if graph is network else graph.graph["notes"]), *best.notes, *caveats)
    return replace(best, notes=notes, schemes={name: found[name] for name in [*SCHEMES, chosen.name]})
