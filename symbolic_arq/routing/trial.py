"""One route with its best allocation, and the limit that it sets for the others."""

from fractions import Fraction
from typing import NamedTuple

from flint import arb

from ..allocation.problem import BITS
from ..allocation.result import Optimum
from ..evaluation.pdp import pdp_ball
from ..model.chain import Chain
from ..model.schemes.base import Scheme
from ..numerics.balls import LOG_ZERO, ball, log_of, precision
from .laws import loosened
from .network import Path


class Trial(NamedTuple):
    path: Path
    chain: Chain
    optimum: Optimum
    pdp: arb
    log_pdp: float

    def beats(self, other: "Trial") -> bool:
        """Of two routes that tie, the one with fewer hops is the better."""
        return bool(self.pdp < other.pdp or (not self.pdp > other.pdp and len(self.path) < len(other.path)))


def log_limit_of(pdp: arb | Fraction) -> float:
    with precision(BITS):
        upper = (ball(pdp) if isinstance(pdp, Fraction) else pdp).upper()
        # A limit of 0 must stay above the stand-in for log 0, which perfect links reach.
        return loosened(max(log_of(upper), LOG_ZERO / 1e10))


def trial_of(path: Path, scheme: Scheme, optimum: Optimum) -> Trial:
    chain = Chain(tuple(arc.law.link for arc in path), optimum.q, scheme)
    with precision(BITS):
        pdp = pdp_ball(chain, BITS)
    return Trial(path, chain, optimum, pdp, log_limit_of(pdp))
