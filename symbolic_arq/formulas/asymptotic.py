"""The high-SNR law PDP ~ C α^(−d) for Rician links, where P_j ~ a_j/α."""

from collections.abc import Callable
from dataclasses import replace

from ..errors import InputError
from ..model.leading import ZERO, Leading
from ..model.schemes import FULLY, NON_COOPERATIVE, SEMI
from ..model.weights import Odds
from .enumerated import require_short
from .expanded import Guard, grouped_tree, polynomial_tree
from .recurrence import over_hops, starts
from .statement import Request, Statement, legend
from .tree import (
    Call,
    HopIndex,
    J,
    Name,
    Node,
    Over,
    add,
    extreme,
    minus,
    mul,
    name,
    number_of,
    of_degree,
    power,
    summation,
)

ORDER, COEFFICIENT, SNR = name("d"), name("C"), name("alpha")

_SYMBOLS = [(SNR, "the mean SNR"), (name("R"), "the rate"), (name("K", J), "the Rician factor")]
_DELTA = Call("delta", ()), "the Kronecker delta, which is 1 if its two arguments are equal and 0 otherwise"
_SCOPE = ("This holds for every allocation that can deliver a packet.",)


def _scaled(coefficient: Node) -> Node:
    return mul(coefficient, power(SNR, mul(-1, ORDER)))


def _law(define: Callable[[Name], Node | None]) -> Statement:
    def with_slopes(symbol: Name) -> Node | None:
        if symbol.family != "a":
            return define(symbol)
        k = name("K", *symbol.index)
        return mul(minus(power(2, name("R")), 1), add(1, k), Call("exp", (mul(-1, k),)))

    return Statement(lambda: _scaled(COEFFICIENT), with_slopes, asymptotic=True, remarks=(legend(_SYMBOLS),))


def _for_given_attempts(request: Request, q: tuple[int, ...]) -> Statement:
    guard = Guard(request.count, "Leave q out for the general law, or use fewer hops or attempts.")
    guard.require(request.scheme.work(q))
    one = Leading(0, guard.one)
    drops, _ = request.scheme.walk([Odds(Leading(1, a), one) for a in guard.generators], q, one)
    leading = sum(drops, ZERO)
    polynomial, slopes = leading.coefficient.value, [name("a", hop) for hop in range(1, len(q) + 1)]

    def define(symbol: Name) -> Node | None:
        if symbol == COEFFICIENT:
            return polynomial_tree(polynomial, slopes)
        return int(leading.order or 0) if symbol == ORDER else None

    return replace(
        _law(define), listed=len(polynomial), compact=lambda: _scaled(grouped_tree(polynomial, slopes))
    )


def _is_least(order: Node) -> Node:
    # sympy's KroneckerDelta takes no arrays. No order is below the least.
    return Call("delta", (order, ORDER), meaning=extreme("max", 0, add(1, minus(ORDER, order))))


def _least(order: Callable[[HopIndex], Node], first: HopIndex, last: HopIndex) -> Node:
    if isinstance(first, int) and isinstance(last, int):
        return extreme("min", *map(order, range(first, last + 1)))
    return Over("min", J.letter, number_of(first), number_of(last), order(J))


def _hop_order(hop: HopIndex) -> Name:
    return name("d", hop)


def _semi(request: Request, symbol: Name) -> Node | None:
    """Hop j drops when d_j attempts fail, shared in any way between it and the hop before."""
    q, i = request.q, name("i")

    def term(hop: HopIndex) -> Node:
        order, here = name("d", hop), name("a", hop)
        if hop == 1:
            return mul(_is_least(order), power(here, q(1)))
        shared = mul(power(name("a", hop - 1), minus(order, i)), power(here, i))
        meaning = of_degree(minus(order, q(hop)), name("a", hop - 1), here, factor=power(here, q(hop)))
        return mul(_is_least(order), summation(i, q(hop), order, shared, meaning))

    if symbol == COEFFICIENT:
        if isinstance(request.hops, int):
            return over_hops(term, request.hops)
        return add(term(1), summation(J.letter, 2, number_of(request.hops), term(J)))
    match symbol.family, symbol.index:
        case "d", ():
            return _least(_hop_order, 1, request.hops)
        case "d", (hop,):
            return q(1) if hop == 1 else add(q(hop), extreme("max", add(q(hop - 1), -1), 0))
    return None


def _non_cooperative(request: Request, symbol: Name) -> Node | None:
    q = request.q
    if symbol == COEFFICIENT:
        return over_hops(lambda hop: mul(_is_least(q(hop)), power(name("a", hop), q(hop))), request.hops)
    return _least(q, 1, request.hops) if symbol == ORDER else None


def _fully_cumulative(request: Request, symbol: Name) -> Node | None:
    """The d failures may fall on any hops up to the last one with d_j = d; b_j is 0 after it.

    r_j counts the failures that fall after hop j.
    """
    q, hops = request.q, request.count
    match symbol.family, symbol.index:
        case "d", ():
            return _least(_hop_order, 1, hops)
        case "d", (hop,):
            return q(1) if hop == 1 else add(name("d", hop - 1), q(hop), -1)
        case "b", (int(hop),):
            return _is_least(_least(_hop_order, hop, hops))
        case "C", ():
            later = (mul(name("b", hop), name("a", hop)) for hop in range(2, hops + 1))
            meaning = of_degree(ORDER, name("a", 1), *later)
            body = power(name("a", hops), name("r", hops - 1) if hops > 1 else ORDER)
            for hop in range(hops - 1, 0, -1):
                left, r = name("r", hop - 1) if hop > 1 else ORDER, name("r", hop)
                term = mul(power(name("a", hop), minus(left, r)), body)
                body = summation(r, 0, mul(name("b", hop + 1), left), term, meaning if hop == 1 else None)
            return body
    return None


_GENERAL = {SEMI: _semi, NON_COOPERATIVE: _non_cooperative, FULLY: _fully_cumulative}


def asymptotic(request: Request) -> Statement:
    if request.part == "F":
        raise InputError("The asymptotic form describes the whole PDP. Use --part pdp.")
    scheme = request.scheme.name
    if isinstance(request.hops, int):
        require_short(request)
        if (q := request.numbers) is not None:
            return _for_given_attempts(request, q)
    if scheme not in _GENERAL:
        raise InputError(f"The {scheme} scheme has a high-SNR law only for given q. Give --q as numbers.")
    return replace(
        _law(lambda symbol: _GENERAL[scheme](request, symbol)),
        remarks=(legend([*_SYMBOLS, _DELTA]), _SCOPE),
        starts=starts(request, d=[1] * (scheme == SEMI)),
    )
