"""The forms whose size is linear in the number of hops."""

from .betas import beta_e, beta_i, beta_n, beta_sum, success
from .derivation import Derivation, Matrix, Request
from .tree import Name, Node, add, minus, mul, name

# Written as one scalar expression, the continuant has Fibonacci many leaves.
_SCALAR_HOPS = 12


def _step(family: str, hop: int) -> Node:
    """G_j, A_j and S_j start from 1, with nothing before."""
    return name(family, hop) if hop > 0 else int(hop == 0)


def semi_recurrence(request: Request) -> Derivation:
    """The continuant G_j weighs the packets that pass hop j, and A_j = Π_{i ≤ j}(1 − P_i)."""
    q, hops = request.q, request.hops

    def continuant(hop: int, last: Name) -> Node:
        return add(mul(_step("G", hop - 1), last), mul(_step("G", hop - 2), beta_i(hop - 1)))

    def f_of(hop: int) -> Node:
        return continuant(hop - 1, beta_e(hop - 1)) if hop > 1 else 1

    def define(symbol: Name) -> Node | None:
        match symbol.family, symbol.index:
            case "F", (hop,):
                return f_of(hop)
            case "G", (hop,):
                return continuant(hop, beta_n(hop))
            case "A", (hop,):
                return mul(_step("A", hop - 1), success(hop))
        return beta_sum(symbol, q) if symbol.family == "beta" else None

    def build() -> Node:
        if request.part == "F":
            return f_of(hops)
        later = (mul(name("A", hop - 1), q.exhausted(hop), name("F", hop)) for hop in range(2, hops + 1))
        return add(q.exhausted(1), *later)

    def transfer() -> list[Matrix]:
        """The row (PDP so far, A G, A F, the part of the next A G that borrows), hop by hop."""
        whole = request.part == "pdp"
        matrices: list[Matrix] = [[[0, 1, 1, 0]]]
        for hop in range(1, hops):
            here, after = (success(hop), success(hop + 1)) if whole else (1, 1)
            n, e, i = (mul(here, beta_sum(beta(hop), q)) for beta in (beta_n, beta_e, beta_i))
            matrices.append(
                [[1, 0, 0, 0], [0, n, e, mul(after, i)], [q.exhausted(hop), 0, 0, 0], [0, 1, 1, 0]]
            )
        return [*matrices, [[int(whole)], [0], [q.exhausted(hops) if whole else 1], [0]]]

    return Derivation(build, define, transfer=transfer if hops > _SCALAR_HOPS else None)


def non_cooperative_recurrence(request: Request) -> Derivation:
    """S_j is the chance of passing hop j. F_N is a plain product."""
    q, hops = request.q, request.hops
    if request.part == "F":
        return Derivation(lambda: mul(*(beta_sum(beta_n(hop), q) for hop in range(1, hops))))

    def passes(hop: int) -> Node:
        return minus(1, q.exhausted(hop))

    def define(symbol: Name) -> Node | None:
        return mul(_step("S", symbol.index[0] - 1), passes(symbol.index[0])) if symbol.family == "S" else None

    def transfer() -> list[Matrix]:
        steps: list[Matrix] = [[[1, 0], [q.exhausted(hop), passes(hop)]] for hop in range(1, hops + 1)]
        return [[[0, 1]], *steps, [[1], [0]]]

    return Derivation(
        lambda: add(*(mul(_step("S", hop - 1), q.exhausted(hop)) for hop in range(1, hops + 1))),
        define,
        transfer=transfer if hops > _SCALAR_HOPS else None,
    )
