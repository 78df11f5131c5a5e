"""Long chains as products of matrices, which sympy can hold where it could not hold every path."""

from collections.abc import Callable

from .algebra import add, minus, mul
from .betas import beta_e, beta_i, beta_n, success
from .derivation import Matrix, Request
from .tree import Node

Steps = Callable[[], list[Matrix]]

# Up to here a formula is written out as it is printed, though it has Fibonacci many leaves.
_AS_PRINTED_HOPS = 12


def _if_long(request: Request, step: Callable[[int], Matrix], count: Callable[[int], int]) -> Steps | None:
    hops = request.hops
    if not isinstance(hops, int) or hops <= _AS_PRINTED_HOPS:
        return None
    return lambda: [step(hop) for hop in range(1, count(hops) + 1)]


def semi_steps(request: Request, terms: Callable[[int], tuple[Node, Node, Node]]) -> Steps | None:
    """W_j = A_j W_{j+1} + B_j W_{j+2} + (the drops that hop j ends in), over the paths from node (j, 0)."""

    def step(hop: int) -> Matrix:
        left = request.count - hop
        own, borrows, drops = terms(hop)
        if request.part == "F":
            ends = drops if left == 1 else borrows if left == 2 else 0
        else:
            later = mul(borrows, request.exhausted(hop + 2)) if left > 1 else 0
            ends = add(request.exhausted(1) if hop == 1 else 0, drops, later)
        return [[own if left > 1 else 0, borrows if left > 2 else 0, ends], [1, 0, 0], [0, 0, 1]]

    return _if_long(request, step, lambda hops: hops - 1)


def beta_steps(request: Request) -> Steps | None:
    def terms(hop: int) -> tuple[Node, Node, Node]:
        if request.part == "F":
            return beta_n(hop), beta_i(hop), beta_e(hop)
        return (
            mul(success(hop), beta_n(hop)),
            mul(success(hop), success(hop + 1), beta_i(hop)),
            mul(success(hop), request.exhausted(hop + 1), beta_e(hop)),
        )

    return semi_steps(request, terms)


def non_cooperative_steps(request: Request) -> Steps | None:
    """W_j = f_j + (1 − f_j) W_{j+1}."""

    def step(hop: int) -> Matrix:
        return [[minus(1, request.exhausted(hop)), request.exhausted(hop)], [0, 1]]

    return _if_long(request, step, lambda hops: hops) if request.part == "pdp" else None
