"""The recipe for F_N in the proof of Theorem 1, with or without its two slips."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import prod

from ...checker.boxes import UNIT, simple_points
from ...formulas.algebra import add, mul
from ...formulas.betas import beta_e, beta_i, beta_n
from ...formulas.tree import Node
from ...model.chain import Allocation
from ..on_links import witness_at
from ..protocol import Pair, Value, drops
from ..scope import Scope
from ..trees import in_betas

_SLIPS = {
    "early": "The paper's recipe for F_N allows β_I only for j < N − 2, and it is needed for j ≤ N − 2.",
    "last zero": "The recipe also gives a β_N to the last 0 of a sequence that ends in 10, which takes none.",
}


def _sequences(hops: int) -> Iterator[str]:
    """0, then N − 2 bits with no two ones in a row, then the opposite of the last of them."""
    starts = ["0"]
    for _ in range(hops - 2):
        starts = [start + bit for start in starts for bit in "01" if start[-1] + bit != "11"]
    return (start + "10"[int(start[-1])] for start in starts)


def terms(hops: int, slip: str | None = None) -> Iterator[Node]:
    """The terms of F_N, made with one of the slips, or with neither."""
    for bits in _sequences(hops):
        factors: list[Node] = []
        for j in (position + 1 for position, bit in enumerate(bits) if bit == "0"):
            if bits[j : j + 1] == "1" and not (slip == "early" and j == hops - 2):
                factors.append(beta_e(j) if j == hops - 1 else beta_i(j))
            elif j < hops or slip == "last zero":
                factors.append(beta_n(j))
        yield mul(*factors)


def _last_drop(p: Sequence[Value], q: Allocation, slip: str) -> Pair:
    f = in_betas(add(*terms(len(q), slip)), p, q)
    return prod(1 - x for x in p[:-1]) * p[-1] ** q[-1] * f, drops(p, q)[-1]


def slips() -> Iterator[str]:
    """For each slip, the smallest chain on which it changes the drop at the last hop."""
    for slip, description in _SLIPS.items():
        candidates = (
            witness_at(partial(_last_drop, q=q, slip=slip), next(simple_points((UNIT,) * len(q))), q)
            for q in Scope().allocations()
            if len(q) > 1 and all(q)
        )
        witness = next(found for found in candidates if found.lhs != found.rhs)
        yield f"{description} Taken literally, it gets the last hop's drop (rhs) wrong at {witness}."
