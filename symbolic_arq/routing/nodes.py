"""The node that a user means."""

import difflib
from collections.abc import Hashable

import networkx as nx

from ..errors import InputError, quoted
from ..model.wording import link_name
from ..readers.cells import trimmed, without_point


def _spelling(node: Hashable) -> str:
    try:
        return trimmed(str(node))
    except ValueError:  # Python refuses to print very long integers
        return quoted(node)


def find_node(graph: nx.Graph, node: Hashable, what: str) -> Hashable:
    """The node itself, or else the one node that is written the same way: "23" finds 23."""
    if node in graph:
        return next(known for known in graph if known is node or (hash(known), known) == (hash(node), node))
    typed = _spelling(node)
    matches = [known for known in graph if _spelling(known) == typed] or [
        known for known in graph if without_point(_spelling(known)) == without_point(typed)
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise InputError(f"The {what} {quoted(node)} could be any of {len(matches)} nodes. Rename them.")
    names = sorted(map(_spelling, graph), key=lambda name: (len(name), name))
    folded = {name.casefold()[:100]: name for name in names[:10_000]}
    close = [] if typed.isdigit() else difflib.get_close_matches(typed.casefold()[:100], folded, n=1)
    hint = "".join(f" Did you mean {quoted(folded[name])}?" for name in close)
    shown = [link_name(name) for name in (names if len(names) <= 12 else [*names[:8], "...", *names[-2:]])]
    raise InputError(
        f"Unknown {what} {quoted(node)}.{hint} "
        f"The network has {len(names):,} nodes: {', '.join(shown) or 'none'}."
    )
