"""Lower bounds on h_j, the chance that hop j drops a packet that reaches it, in units of the limit.

A hop that can have at most m attempts has h_j ≥ f_j(m). In the semi-cumulative scheme, let hop j − 1
succeed on attempt n. Then h_j is the mean of f_j(q_j + max(0, q_{j−1} − n)) over the packets that pass
hop j − 1. Those with n > q_{j−1} bring nothing, so the fewer of them are counted, the lower the mean.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...numerics.balls import LOG_ZERO
from ...numerics.wide import Floats
from ..laws import Indices, scaled
from .base import Edges, Question

_BLOCK = 2**18
# Some steps, and for them the entries [level of the hop, level of the lender, step].
Block = tuple[slice | Indices, Floats]


class Steps(NamedTuple):
    """Step k takes `edge[k]` from `place[k]`. At each level, a hop owns from `least` to `most` attempts.

    The first hop owns the question's reserved attempts too.
    """

    edges: Edges
    place: Indices
    edge: Indices
    least: Indices
    most: Indices


def _reserved(question: Question, edges: Edges) -> Indices:
    return np.where(edges.tail == edges.node[question.source], question.reserved, 0)


def alone(question: Question, steps: Steps, capacity: int) -> Iterator[Block]:
    """Each hop but the first may borrow `capacity` attempts."""
    edges = steps.edges
    borrows = edges.tail != edges.node[question.source]
    attempts = np.minimum(
        steps.most[:, None] + np.where(borrows, capacity, question.reserved), question.budget
    )
    if question.independent:
        log_drops = edges.log_fail * attempts
    else:
        log_drops = edges.tables(question)[0][np.arange(len(borrows)), attempts]
    yield slice(None), scaled(log_drops, question.log_limit)[:, None, steps.edge]


def _log_series(log_ratio: Floats, terms: Indices) -> Floats:
    log_ratio = np.minimum(log_ratio, -1e-200)
    return np.log(np.expm1(terms * log_ratio) / np.expm1(log_ratio))


def _log_unsaved(lender: Floats, borrower: Floats, q: Indices) -> Floats:
    """log E[P_j^(q − n) | n ≤ q], from the log outages. It falls as q rises."""
    q = np.maximum(q, 1)
    external = (q - 1) * np.maximum(lender, borrower) + _log_series(-abs(lender - borrower), q)
    return external - _log_series(lender, q)


def geometric_pairs(question: Question, steps: Steps) -> Iterator[Block]:
    """For independent attempts, in closed form. It counts no packet that borrowed at the lender."""
    log_fail, block = steps.edges.log_fail, _BLOCK // len(steps.most) ** 2 + 1
    most = steps.most[:, None] + _reserved(question, steps.edges)
    for start in range(0, len(steps.place), block):
        part = slice(start, start + block)
        edge, before = steps.edge[part], steps.place[part]
        own, lender = log_fail[edge], before % len(log_fail)
        unsaved = _log_unsaved(log_fail[lender], own, most[:, lender])
        log_drops = own * most[:, None, edge] + np.where(before < len(log_fail), unsaved, 0)
        yield part, scaled(log_drops, question.log_limit)


def _loans(
    question: Question, least: Indices, most: Indices, log_fail: Floats, log_succeed: Floats
) -> Floats:
    """Entry [lender, level, r]: the share of the lender's packets that bring r attempts, at best.

    Under a jagged law, a lender that owns more may pass on worse packets. So a level passes the packets
    of its `least` attempts, and gives them the loans of its `most`. Within the limit, the lender must
    also pass a share of f(least) − limit on later attempts.
    """
    lender, level = np.arange(len(most))[:, None], np.arange(most.shape[1])
    attempt = most[:, :, None] - np.arange(question.budget + 1)
    early = (attempt > 0) & (attempt <= least[:, :, None])
    shares = np.where(early, log_succeed[lender[:, :, None], attempt], -np.inf)
    beyond = log_fail[lender, least]
    with np.errstate(divide="ignore"):
        later = beyond + np.log(-np.expm1(np.minimum(question.log_limit - beyond, 0)))
    entry = lender, level, np.maximum(most - least - 1, 0)
    # Where no early attempt can succeed, all the weight falls on the later ones.
    shares[entry] = np.logaddexp(shares[entry], np.maximum(later, LOG_ZERO / 1e5))
    weights = scaled(shares - shares.max(axis=2, keepdims=True))
    return weights / weights.sum(axis=2, keepdims=True)


def law_pairs(question: Question, steps: Steps) -> Iterator[Block]:
    """For any law: at each node, the product of the loans that come in and the laws that go out."""
    edges, levels = steps.edges, len(steps.most)
    log_fail, log_succeed = edges.tables(question)
    fail = scaled(log_fail, question.log_limit)
    attempts = np.minimum(steps.most[:, None] + np.arange(question.budget + 1), question.budget)
    least, most = (_reserved(question, edges)[:, None] + owned for owned in (steps.least, steps.most))
    first = np.flatnonzero(steps.place == len(edges.head))
    yield first, fail[steps.edge[first]][:, steps.most + question.reserved].T[:, None]
    for node in np.intersect1d(edges.head, edges.tail):
        lenders, borrowers = np.flatnonzero(edges.head == node), np.flatnonzero(edges.tail == node)
        loans = _loans(question, least[lenders], most[lenders], log_fail[lenders], log_succeed[lenders])
        drops = np.tensordot(fail[borrowers][:, attempts], loans, (2, 2))
        taken = np.searchsorted(steps.place, lenders)[:, None] + np.arange(len(borrowers))
        yield taken.ravel(), drops.transpose(1, 3, 2, 0).reshape(levels, levels, -1)
