"""The best route through a network, with its allocation."""

import time
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

import networkx as nx

from .. import limits
from ..allocation.budget import to_target
from ..allocation.result import Optimum
from ..allocation.solver import Solver, to_budget
from ..errors import ArqError, InfeasibleError, InputError, LimitError, quoted
from ..evaluation.pdp import outage
from ..model.clock import Clock
from ..model.progress import Progress, silent
from ..model.schemes import SCHEMES, SEMI, SchemeLike, to_scheme
from ..model.wording import counted, link_name, percent
from ..numerics.numbers import NumberLike, plain, to_count, to_seconds
from ..numerics.real import Real
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from ..readers.network import read_network
from ..readers.pooling import ASSUMED_PACKETS
from ..readers.sources import Source
from .network import Path, arcs_along, find_node, usable_network
from .search import RouteSearch

DEFAULT_CANDIDATES = 100
_INDEPENDENCE = "Attempts are taken as independent. Bursty links violate that, and can drop far more packets."


@dataclass(frozen=True)
class Route:
    """A route, the outage of each hop, and the best allocation along it.

    `proven_best` means that no other route does better; otherwise it is the best of `routes_tried`.
    `schemes` holds each scheme's own best `Route` (whose `schemes` is empty), or the error that
    says why it has none.
    """

    path: tuple[Hashable, ...]
    outage: tuple[Real, ...]
    optimum: Optimum
    proven_best: bool
    routes_tried: int
    notes: tuple[str, ...]
    schemes: "dict[str, Route | ArqError]"


def _notes_on_hops(network: nx.DiGraph, path: Path) -> Iterator[str]:
    bounded = []
    for hop, arc in enumerate(arcs_along(network, path)):
        name, edge = f"Hop {hop + 1} ({link_name(*path[hop : hop + 2])})", arc.attributes
        level, sent = edge.get("confidence"), edge.get("sent")
        if isinstance(level, Fraction) and edge.get("measured") == 0:
            packets = f"an assumed {ASSUMED_PACKETS} packets to a row"
            packets = counted(sent, "packet") if isinstance(sent, int) else packets
            yield (
                f"{name} lost none of {packets}, "
                f"so its outage is an upper bound at {percent(level)} confidence."
            )
        elif isinstance(level, Fraction):
            bounded.append((hop + 1, level))
        elif arc.link == 0:
            yield f"{name} is given as perfect. If that is a measurement, give it an upper bound instead."
    if bounded:
        hops = f"hop{'s' * (len(bounded) > 1)} {', '.join(str(hop) for hop, _ in bounded)}"
        yield f"On {hops}, the outage is an upper bound at {percent(min(c for _, c in bounded))} confidence."


def _route_of(search: RouteSearch, budget: int | None, target: Fraction | None) -> Route:
    if target is not None:
        search.for_target(target)
    elif budget is not None:
        search.for_budget(budget)
    path, chain, optimum, *_ = search.best
    if target is not None and budget is not None and optimum.budget > budget:
        raise InfeasibleError(
            f"No route {'was found that ' * bool(search.doubt)}meets {plain(target)} with a budget of "
            f"{budget}. The best{' found' * bool(search.doubt)}, {link_name(*path)}, needs {optimum.budget}"
            f"{' or more' * bool(optimum.stopped)}. Raise the budget, or relax the target."
        )
    verdict = "The route is proven best: no other route does better."
    if search.doubt:
        verdict = f"The route is the best of {counted(len(search.tried), 'candidate')}, "
        verdict += f"and is not proven best ({search.doubt})."
    outages = tuple(outage(link, digits=search.solver.digits) for link in chain.links)
    notes = (*_notes_on_hops(search.network, path), verdict)
    return Route(path, outages, optimum, not search.doubt, len(search.tried), notes, {})


def route(
    network: nx.Graph | Source,
    source: Hashable,
    destination: Hashable,
    *,
    budget: int | None = None,
    target: NumberLike | None = None,
    scheme: SchemeLike = SEMI,
    candidates: int = DEFAULT_CANDIDATES,
    time_limit: float | None = None,
    digits: int = DEFAULT_DIGITS,
    progress: Progress | None = None,
) -> Route:
    """The route with the least PDP for a `budget`, or with the least budget that meets a `target`.

    With both, the budget is the most that may be spent on the target. `network` is a file for
    `read_network`, or a networkx graph whose edges have `outage`, `pdr` or `link` (a channel).
    For each scheme, at most `candidates` routes are optimised. Half of `time_limit` goes to `scheme`,
    and what is left to the others.

    >>> graph = nx.Graph([(1, 2, {"pdr": 0.9}), (2, 3, {"pdr": 0.9}), (1, 3, {"pdr": 0.5})])
    >>> best = route(graph, 1, 3, target=1e-5)
    >>> best.path, best.optimum.q, best.proven_best
    ((1, 2, 3), (6, 1), True)
    """
    chosen, digits = to_scheme(scheme).name, to_digits(digits)
    candidates = to_count(candidates, "The number of candidates", 1, limits.ROUTE_CANDIDATES)
    seconds = None if time_limit is None else to_seconds(time_limit)
    if budget is None and target is None:
        raise InputError("Say what to route for: give a budget or a target.")
    goal = None if target is None else to_target(target)
    graph = network if isinstance(network, nx.Graph) else read_network(network)
    ends = find_node(graph, source, "source"), find_node(graph, destination, "destination")
    if ends[0] == ends[1]:
        raise InputError(f"The source and the destination are both {quoted(source)}. Choose two nodes.")
    usable = usable_network(graph, *ends)
    allowed = None if budget is None else to_budget(budget, nx.shortest_path_length(usable, *ends))

    progress = progress or silent
    names = sorted(SCHEMES, key=lambda name: name != chosen)
    started, total = time.monotonic(), len(names) * candidates
    found: dict[str, Route | ArqError] = {}
    for done, name in enumerate(names):
        parts = len(names) - done if done else 2
        share = None if seconds is None else max(started + seconds - time.monotonic(), 0) / parts
        solver = Solver(to_scheme(name), "optimal", Clock(share), digits=digits)
        search = RouteSearch(
            usable, ends, solver, candidates, lambda tried: progress(len(found) * candidates + tried, total)
        )
        try:
            found[name] = _route_of(search, allowed, goal)
        except (InfeasibleError, LimitError) as refusal:
            if name == chosen:
                raise
            found[name] = refusal
    progress(total, total)
    best = found[chosen]
    assert isinstance(best, Route)
    notes = (*(() if graph is network else graph.graph["notes"]), *best.notes, _INDEPENDENCE)
    return replace(best, notes=notes, schemes={name: found[name] for name in SCHEMES})
