"""The high-SNR law PDP ~ C α^(−d) for Rician links, where P_j ~ a_j/α."""

from collections.abc import Callable
from dataclasses import replace

from ..errors import InputError
from ..model.leading import ZERO, Leading
from ..model.schemes import FULLY, NON_COOPERATIVE, SEMI
from ..model.weights import Odds
from .derivation import Derivation, Request
from .enumerated import require_short
from .polynomials import Guard, polynomial_tree
from .tree import Call, Name, Node, add, extreme, minus, mul, name, power, summation

ORDER, COEFFICIENT = name("d"), name("C")


def _law(define: Callable[[Name], Node | None]) -> Derivation:
    def with_slopes(symbol: Name) -> Node | None:
        if symbol.family != "a":
            return define(symbol)
        k = name("K", *symbol.index)
        return mul(minus(power(2, name("R")), 1), add(1, k), Call("exp", (mul(-1, k),)))

    return Derivation(
        lambda: mul(COEFFICIENT, power(name("alpha"), mul(-1, ORDER))), with_slopes, asymptotic=True
    )


def _for_given_attempts(request: Request, q: tuple[int, ...]) -> Derivation:
    guard = Guard(request.hops, "Leave q out for the general law, or use fewer hops or attempts.")
    if request.scheme.work(q) > guard.left // 100:
        raise guard.refusal()
    one = Leading(0, guard.one)
    drops, _ = request.scheme.walk([Odds(Leading(1, a), one) for a in guard.generators], q, one)
    leading = sum(drops, ZERO)
    known = {ORDER: int(leading.order or 0), COEFFICIENT: polynomial_tree(leading.coefficient.value, "a")}
    return _law(known.get)


def _is_least(order: Node) -> Node:
    return Call("delta", (order, ORDER))


def _semi(request: Request) -> dict[Name, Node]:
    """Hop j drops when d_j attempts fail, shared in any way between it and the hop before."""
    q, i = request.q, name("i")
    known: dict[Name, Node] = {name("d", 1): q(1)}
    terms = [mul(_is_least(name("d", 1)), power(name("a", 1), q(1)))]
    for hop in range(2, request.hops + 1):
        order = name("d", hop)
        known[order] = add(q(hop), extreme("max", add(q(hop - 1), -1), 0))
        shared = mul(power(name("a", hop - 1), minus(order, i)), power(name("a", hop), i))
        terms.append(mul(_is_least(order), summation(i, q(hop), order, shared)))
    return {**known, COEFFICIENT: add(*terms)}


def _non_cooperative(request: Request) -> dict[Name, Node]:
    q, hops = request.q, range(1, request.hops + 1)
    return {
        ORDER: extreme("min", *map(q, hops)),
        COEFFICIENT: add(*(mul(_is_least(q(hop)), power(name("a", hop), q(hop))) for hop in hops)),
    }


def _fully_cumulative(request: Request) -> dict[Name, Node]:
    """The d failures may fall on any hops up to the last one with d_j = d; b_j is 0 after it.

    r_j counts the failures that fall after hop j.
    """
    q, hops = request.q, request.hops
    known: dict[Name, Node] = {}
    body: Node = 1
    for hop in range(hops, 0, -1):
        known[name("d", hop)] = add(name("d", hop - 1), q(hop), -1) if hop > 1 else q(1)
        known[name("b", hop)] = _is_least(extreme("min", *(name("d", j) for j in range(hop, hops + 1))))
        left, later = name("r", hop - 1) if hop > 1 else ORDER, name("r", hop)
        if hop == hops:
            body = power(name("a", hop), left)
        else:
            here = power(name("a", hop), minus(left, later))
            body = summation(later, 0, mul(name("b", hop + 1), left), mul(here, body))
    return {**known, COEFFICIENT: body}


_GENERAL = {SEMI: _semi, NON_COOPERATIVE: _non_cooperative, FULLY: _fully_cumulative}


def asymptotic(request: Request) -> Derivation:
    if request.part == "F":
        raise InputError("The asymptotic form describes the whole PDP. Use --part pdp.")
    require_short(request)
    if request.given is not None:
        return _for_given_attempts(request, request.given)
    if request.scheme.name not in _GENERAL:
        raise InputError(f"The {request.scheme.name} scheme has a high-SNR law only for given q. Give --q.")
    orders = extreme("min", *(name("d", hop) for hop in range(1, request.hops + 1)))
    known = {ORDER: orders, **_GENERAL[request.scheme.name](request)}
    remark = "The delta is Kronecker's. This holds for every allocation that can deliver a packet."
    return replace(_law(known.get), remark=remark)
