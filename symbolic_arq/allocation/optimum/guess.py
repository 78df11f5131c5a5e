"""Allocations that cost little to find. They start a search, and prove nothing."""

from collections.abc import Sequence

import numpy as np

from ...model.chain import Allocation
from ...model.links import failure
from ...numerics.balls import log_of
from ..problem import BITS, Problem


def rescaled(weights: Sequence[float], total: int) -> Allocation:
    """Whole numbers in proportion to the weights that add up to `total`, by largest remainders."""
    shares = np.array(weights, dtype=float) * (total / sum(weights))
    whole = shares.astype(np.int64)
    whole[np.argsort(whole - shares, kind="stable")[: total - whole.sum()]] += 1
    return tuple(whole.tolist())


def first_guess(problem: Problem) -> Allocation:
    """The split at which the hops would fail equally often without cooperation, were each law geometric."""
    share = problem.budget // problem.hops
    decay = {link: -log_of(failure(link, share, BITS)) / share for link in set(problem.links)}
    weights = np.array([1 / min(max(decay[link], 1e-6), 1e6) for link in problem.links])
    # A hop whose share is below one attempt gets one, and the others divide the rest.
    extra = np.maximum(weights * (problem.budget / weights.sum()) - 1, 1e-9)
    return tuple(1 + own for own in rescaled(extra.tolist(), problem.budget - problem.hops))
