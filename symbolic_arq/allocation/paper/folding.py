"""The paper's list algorithms: one-fold, multi-fold and greedy, as docs/optimisation.md reads them."""

from collections.abc import Iterable, Iterator
from itertools import accumulate
from math import comb

from ...errors import InputError
from ...numerics.numbers import NumberLike, to_count
from ..optimum.exhaustive import exhaustive, prefixes, require_short_list
from ..problem import Problem, Search
from ..walker import Prefix
from .theorem3 import root_after, split_last_two


def most_folds(hops: int) -> int:
    """Algorithm 1 folds down to one hop or two; a two-hop chain folds once."""
    return max((hops - 1) // 2, 1)


def to_folds(folds: NumberLike, hops: int) -> int:
    count = to_count(folds, "The number of folds", 1, 10**9)
    if count > most_folds(hops):
        raise InputError(
            f"A chain of {hops} hops can be folded at most {most_folds(hops)} times, not {count}."
        )
    return count


def _totals(problem: Problem, hops: int) -> range:
    """The attempts that the first `hops` hops may own in all."""
    if hops == problem.hops:
        return range(problem.budget, problem.budget + 1)
    return range(hops, problem.budget - (problem.hops - hops) + 2)


def _first_list(search: Search, hops: int) -> Iterator[Prefix]:
    return prefixes(search, hops, _totals(search.problem, hops)[-1])


def _first_list_size(problem: Problem, hops: int) -> int:
    most = _totals(problem, hops)[-1]
    return sum(comb(hops - zeros, zeros) * comb(most - zeros, hops - zeros) for zeros in range(hops // 2 + 1))


def _multi_fold_size(problem: Problem, folds: int) -> int:
    """An upper bound on the longest list: each entry has a child for every larger total."""
    base = problem.hops - 2 * folds
    if folds == 1:
        return _first_list_size(problem, base)
    slack = problem.budget - problem.hops + 1
    rough = _first_list_size(problem, base) * comb(slack + 2 * folds, folds - 1)
    if slack > 1000 or (slack > 20 and rough > 10**20):
        return rough
    counts = [problem.scheme.count(base, total) for total in _totals(problem, base)]
    for _ in range(folds - 1):  # the excess over one attempt a hop can fall by one at a fold
        running = list(accumulate(counts))
        counts = [*running[1:], running[-1]]
    return sum(counts)


def _fold(search: Search, entries: Iterable[Prefix], hops: int) -> Iterator[tuple[Prefix, Prefix, int]]:
    """Each entry's extensions to `hops` hops, with the entry and the ceiling of its root."""
    for entry in entries:
        search.clock.check()
        root, spent = root_after(search, entry), sum(entry.q)
        for total in _totals(search.problem, hops):
            if total > spent and (child := _extend(search, entry, root.floor, total - spent)):
                yield child, entry, root.ceiling


def _extend(search: Search, entry: Prefix, last: int, left: int) -> Prefix | None:
    split = split_last_two(last, left, entry.q[-1] if entry.q else 0)
    return search.walker.extend(entry, *split) if split else None


def _compare(search: Search, final: Iterable[Prefix]) -> None:
    for candidate in final:
        search.incumbent.consider(candidate)
        search.candidates += 1
    # A hop that never fails needs one attempt at most, and Theorem 3's root says nothing of that tie.
    if search.odds[-2].fail.is_zero():
        for *first, middle, last in search.incumbent.tied():
            if middle > 1:
                search.consider((*first, 1, middle + last - 1))


def multi_fold(search: Search, folds: int, method: str = "multi-fold") -> None:
    problem = search.problem
    if problem.hops == 1:
        return exhaustive(search)
    require_short_list(_multi_fold_size(problem, folds), method, estimated=True)
    base = problem.hops - 2 * folds
    entries: Iterable[Prefix] = _first_list(search, base)
    for hops in range(base + 2, problem.hops + 1, 2):
        entries = (child for child, _, _ in _fold(search, entries, hops))
    _compare(search, entries)
    search.finish(complete=folds == 1)


def greedy(search: Search, folds: int) -> None:
    """After each fold, keep the best entry for each total, and its two neighbours."""
    problem = search.problem
    if problem.hops == 1:
        return exhaustive(search)
    base, slack = problem.hops - 2 * folds, problem.budget - problem.hops + 2
    first_fold = _first_list_size(problem, base) * (slack if folds > 1 else 1)
    require_short_list(first_fold + max(folds - 2, 0) * 3 * slack**2 // 2, "greedy", estimated=True)
    entries: Iterable[Prefix] = _first_list(search, base)
    for hops in range(base + 2, problem.hops, 2):
        best: dict[int, tuple[Prefix, Prefix, int]] = {}
        for child, entry, ceiling in _fold(search, entries, hops):
            total = sum(child.q)
            if total not in best or search.walker.beats(child, best[total][0]):
                best[total] = child, entry, ceiling
        kept: dict[tuple[int, ...], Prefix] = {}
        for child, entry, ceiling in best.values():
            for last in (child.q[-1], ceiling, child.q[-1] - 1):
                if neighbour := _extend(search, entry, last, sum(child.q[-2:])):
                    kept[neighbour.q] = neighbour
        entries = [kept[q] for q in sorted(kept)]
    # At the last fold the floor is optimal, so its neighbours are of no use.
    _compare(search, (child for child, _, _ in _fold(search, entries, problem.hops)))
    search.finish(complete=folds == 1)
