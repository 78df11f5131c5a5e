"""What `route` returns."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from ..allocation.result import Optimum
from ..errors import ArqError
from ..evaluation.pdp import meets, outage, pdp_by_law
from ..evaluation.replay import Replay, replayed
from ..model.chain import Chain
from ..model.evidence import any_traces, shortfall
from ..model.links import Link, link_notes
from ..model.wording import percent, sentence
from ..numerics.real import Real
from ..numerics.text import plain
from .network import nodes_of
from .notes import on_hops, verdict
from .search import RouteSearch
from .traces import HELD_OUT


@dataclass(frozen=True)
class Route:
    """A route, and the best allocation along it.

    Attributes
    ----------
    path
        The nodes, from the source to the destination.
    outage
        For each hop, the chance that a first attempt fails.
    optimum
        The allocation, its budget and its PDP, as `optimize` gives them.
    proven_best, routes_tried
        Whether no other route does better under the links' laws. If that is not proven, the route is
        the best of `routes_tried`.
    notes
        What was assumed, proven and left in doubt.
    schemes
        Each scheme's own best `Route` (whose `schemes` is empty), or the error that says why it has none.
    links
        The link of each hop, as the plan saw it.
    replay
        The plan's `Replay` on the packets that were held out, or None if none were.

    Examples
    --------
    >>> import networkx as nx
    >>> from symbolic_arq import route
    >>> best = route(nx.DiGraph([("a", "b", {"outage": 0.1})]), "a", "b", budget=3)
    >>> best.path, best.optimum.pdp
    (('a', 'b'), mpf('0.001'))
    """

    path: tuple[Hashable, ...]
    outage: tuple[Real, ...]
    optimum: Optimum
    proven_best: bool
    routes_tried: int
    notes: tuple[str, ...]
    schemes: "dict[str, Route | ArqError]"
    links: tuple[Link, ...] = ()
    replay: Replay | None = None


def _on_replay(plan: Chain, replay: Replay | None, target: Fraction | None, share: Fraction) -> Iterator[str]:
    if replay is None:
        yield "No hop of this route has a trace, so there is nothing to replay."
        return
    note = f"The last {percent(share)} of each trace was held out, and the plan was replayed on it"
    if target is not None:
        met = meets(replace(plan, links=replay.links), target)
        note += f": there it {'meets' if met else 'misses'} the target {plain(target)}"
        if met and shortfall(replay.links, replay.pdp, target).note:
            note += ", but so few packets cannot confirm that"
    yield f"{note}."


def to_route(search: RouteSearch, target: Fraction | None, hold_out: Fraction | None) -> Route:
    path, chain, optimum, *_ = search.best
    digits, short = search.solver.digits, shortfall(chain.links, optimum.pdp, target)
    caveats = filter(None, [optimum.note, *link_notes(chain.links), short.note])
    notes = [*on_hops(path), *map(sentence, caveats)]
    replay = None
    if hold_out is not None:
        held_out = tuple(arc.attributes[HELD_OUT] for arc in path)
        if any_traces(held_out):
            replay = replayed(replace(chain, links=held_out), digits, nodes_of(path))
        notes += _on_replay(chain, replay, target, hold_out)
    return Route(
        path=nodes_of(path),
        outage=tuple(outage(link, digits=digits) for link in chain.links),
        optimum=replace(optimum, pdp_by_law=pdp_by_law(chain, digits), packets_needed=short.packets_needed),
        proven_best=not search.doubt,
        routes_tried=len(search.tried),
        notes=(*notes, verdict(search)),
        schemes={},
        links=chain.links,
        replay=replay,
    )
