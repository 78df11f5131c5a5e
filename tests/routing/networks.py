"""Small networks, and their best routes by brute force. An edge's `law` is its link for the oracle."""

import math
import random
from fractions import Fraction
from functools import cache
from itertools import pairwise

import networkx as nx
import oracle
from flint import fmpq
from oracle import SCHEMES
from support import as_scheme, random_rule

import symbolic_arq as arq

SEMI, ALONE, FULLY = SCHEMES
ANY_SCHEME = [*SCHEMES, "counter:1", "counter:2", random_rule(1)]
HALF, TENTH = Fraction(1, 2), Fraction(1, 10)


def random_law(rng, kind):
    """An outage, or f(1), f(2), ... with flat stretches and cliffs. It may begin at 1, and end at 0."""
    if kind == "outages" or (kind == "mixed" and rng.random() < 0.5):
        return rng.choice([Fraction(rng.randint(1, 95), 100), Fraction(1, 10 ** rng.choice([1, 2, 200]))])
    factors = [1, 1, Fraction(9, 10), Fraction(1, 2), Fraction(1, 5), Fraction(1, 50)]
    factors += [0, Fraction(1, 10**120)] * (kind == "extreme")
    steps = [*rng.choices(factors, k=5), Fraction(1, 20)]
    return tuple(Fraction(math.prod(steps[:n])) for n in range(1, 7))


def random_hop(rng):
    """Any mix of lost ACKs, false ACKs and a limit. The way back may be bursty, or dead."""
    return oracle.Hop(
        random_law(rng, "mixed"),
        ack_loss=rng.choice([0, TENTH, HALF, 9 * TENTH, 1, random_law(rng, "laws")]),
        false_ack=rng.choice([0, 0, 0, TENTH / 10]),
        attempt_limit=rng.choice([None, None, 2, 3]),
    )


def link_of(law):
    if isinstance(law, oracle.Hop):
        return arq.Hop(link_of(law.law), link_of(law.ack_loss), law.false_ack, law.attempt_limit)
    return arq.FailureLaw(law) if isinstance(law, tuple) else law


def graph_of(edges):
    return nx.MultiDiGraph([(u, v, {"law": law, "link": link_of(law)}) for u, v, law in edges])


def random_network(seed, nodes=5, feedback=False):
    """A line with shortcuts, a way back, and parallel links."""
    rng, kind = random.Random(seed), ["laws", "mixed", "extreme", "outages"][seed % 4]
    pairs = [*pairwise(range(nodes)), (0, 2), (1, 3), (2, 4), (2, 1), (rng.randrange(2), nodes - 1)]
    pairs.append(rng.choice(pairs[:4]))
    return graph_of((u, v, random_hop(rng) if feedback else random_law(rng, kind)) for u, v in pairs)


def disjoint(*routes):
    """Routes that share only their ends, 0 and 99."""
    return graph_of(
        (10 * number + hop if hop else 0, 10 * number + hop + 1 if hop + 1 < len(laws) else 99, law)
        for number, laws in enumerate(routes)
        for hop, law in enumerate(laws)
    )


def _in_fmpq(law):
    """The oracle takes any kind of number, and FLINT's fractions are many times quicker than Python's."""
    if isinstance(law, oracle.Hop):
        return oracle.Hop(*map(_in_fmpq, (law.law, law.ack_loss, law.false_ack)), law.attempt_limit)
    return tuple(map(_in_fmpq, law)) if isinstance(law, tuple) else fmpq(law.numerator, law.denominator)


@cache
def least_pdp(laws, budget, scheme):
    laws = tuple(map(_in_fmpq, laws))
    least = fmpq(min(oracle.pdp(laws, q, scheme) for q in oracle.splits(budget, len(laws)) if q[0]))
    return Fraction(int(least.p), int(least.q))


def routes_of(graph, budget):
    paths = nx.all_simple_edge_paths(graph, 0, max(graph), cutoff=budget)
    return [tuple(graph.edges[edge]["law"] for edge in path) for path in paths]


def brute_force(graph, budget, scheme):
    return min(least_pdp(laws, budget, scheme) for laws in routes_of(graph, budget))


def achieved(graph, found, scheme):
    """The oracle's PDP of a plan. A `Hop` with perfect feedback comes back as its link."""
    laws = {}
    for *_, edge in graph.edges(data=True):
        law, link = edge["law"], edge["link"]
        is_bare = isinstance(law, oracle.Hop) and not (law.ack_loss or law.false_ack or law.attempt_limit)
        laws[link.link if is_bare else link] = law
    return oracle.pdp([laws[link] for link in found.links], found.optimum.q, scheme)


def against_a_decoy(graph, pdp, budget, scheme):
    """The search with one more link: a direct one that has this PDP from its first attempt on.

    It looks the most promising, so the search starts from it, and all other routes face bounds at its PDP.
    """
    graph = graph.copy()
    # Where attempts are independent the bounds have closed forms, so the decoy is independent too.
    independent = all(isinstance(link, Fraction) for *_, link in graph.edges(data="link"))
    law = (
        Fraction(math.exp((math.log(pdp.numerator) - math.log(pdp.denominator)) / budget))
        if independent
        else (pdp,)
    )
    graph.add_edge(0, max(graph), law=law, link=link_of(law))
    return graph, arq.route(graph, 0, max(graph), budget=budget, scheme=as_scheme(scheme))


def wins_by_a_hair(graph, budget, scheme):
    """Whether the best route is found, and proven, though the decoy is only a millionth worse."""
    least = brute_force(graph, budget, scheme)
    if not 1e-300 < least < 0.999:
        return True
    graph, found = against_a_decoy(graph, least * (1 + Fraction(1, 10**6)), budget, scheme)
    return found.proven_best and oracle.close(achieved(graph, found, scheme), least, 1e-12)


ORDERS = [tuple(Fraction(n, 10) for n in tenths) for tenths in [(5, 3, 1, 4), (1, 5, 4, 3)]]


def first_hop_keeps(hop, own, borrowed, used):
    return (own + borrowed - used) * (hop > 1)


_DEAF, _QUICK = oracle.Hop(TENTH, ack_loss=1), oracle.Hop(TENTH, ack_loss=TENTH)
# Pairs of routes, of which a careless test would take the better for dominated.
LOOK_ALIKES = [
    (SEMI, ORDERS),
    ("counter:1", [(HALF, 3 * TENTH, TENTH), (TENTH, HALF, 3 * TENTH)]),
    (FULLY, [((TENTH,), TENTH), ((HALF, TENTH / 100), TENTH)]),  # laws that cross
    (first_hop_keeps, [(HALF, HALF), (0, HALF, HALF)]),  # a longer route does better
    (FULLY, [(_DEAF, 2 * TENTH), (2 * TENTH, _DEAF)]),  # lost ACKs cost nothing on the last hop
    (SEMI, [(_DEAF, HALF), (TENTH * 11 / 10, HALF)]),  # the better data link lends less
    (SEMI, [(_DEAF, HALF), (_QUICK, HALF)]),
]
