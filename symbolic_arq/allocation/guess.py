"""Allocations that cost little to find. They start a search, and prove nothing."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..model.chain import Allocation
from ..numerics.balls import log_of
from ..numerics.wide import Floats
from .problem import Problem
from .tables import law_bits


def rescaled(weights: Sequence[float], total: int) -> Allocation:
    """Whole numbers in proportion to the weights that add up to `total`, by largest remainders."""
    shares = np.array(weights, dtype=float) * (total / sum(weights))
    whole = shares.astype(np.int64)
    whole[np.argsort(whole - shares, kind="stable")[: total - whole.sum()]] += 1
    return tuple(whole.tolist())


def _decays(problem: Problem) -> Floats:
    """For each hop, −ln P of the geometric law that agrees with its own at an even split."""
    share = problem.budget // problem.hops
    decay = {link: -log_of(link.failure(share, law_bits(link))) / share for link in set(problem.links)}
    return np.clip([decay[link] for link in problem.links], 1e-6, 1e6)


def first_guess(problem: Problem) -> Allocation:
    """The split at which the hops would fail equally often without cooperation, were each law geometric."""
    weights = 1 / _decays(problem)
    # A hop whose share is below one attempt gets one, and the others divide the rest.
    extra = np.maximum(weights * (problem.budget / weights.sum()) - 1, 1e-9)
    return tuple(1 + own for own in rescaled(extra.tolist(), problem.budget - problem.hops))


def lending_guess(problem: Problem) -> Allocation:
    """The same for the semi-cumulative scheme: each hop in turn takes what it needs beside its lender's."""
    decays = _decays(problem)
    low, high = 0.0, 2 * problem.budget / (1 / decays).sum() + 2 * decays.max()
    for _ in range(3):
        levels, q = np.linspace(low, high, 33), [np.zeros(33)]
        for before, decay in pairwise([decays[0], *decays]):
            covered = np.maximum(q[-1] - 1, 0) * min(before, decay)
            q.append(np.maximum(np.ceil((levels - covered) / decay), 1))
        best = int(np.flatnonzero(np.sum(q, 0) <= problem.budget).max(initial=0))
        low, high = levels[best], levels[min(best + 1, 32)]
    return rescaled([own[best] for own in q[1:]], problem.budget)
