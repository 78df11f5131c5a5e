"""The points of a sweep, and the work at one point. A point pickles, so any process can do it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product

import numpy as np

from ..allocation.solver import TAKE_FOLDS, applies, to_solver
from ..errors import LimitError
from ..evaluation.asymptote import asymptote
from ..evaluation.pdp import pdp
from ..evaluation.simulation import Simulation, simulate
from ..model.chain import Allocation
from ..model.clock import Clock
from ..model.links import Link, any_fades, at_snr, reference_snr
from ..numerics.real import Real

FIXED = "fixed"


@dataclass(frozen=True)
class SweepRow:
    """One point of one curve. `method` is "fixed" for a given q. What was not asked for is None.

    `snr_db` is that of the first fading hop. `asymptote` and `diversity` belong to this row's q.
    """

    curve: int
    scheme: str
    method: str
    snr_db: Fraction | None
    budget: int
    q: Allocation
    pdp: Real
    candidates: int | None = None
    proven_optimal: bool | None = None
    simulation: Simulation | None = None
    asymptote: Real | None = None
    diversity: Fraction | float | None = None


@dataclass(frozen=True)
class Settings:
    links: tuple[Link, ...]
    q: Allocation | None
    folds: int | None
    packets: int | None
    seed: int
    asymptotes: bool
    digits: int


@dataclass(frozen=True)
class Point:
    index: int
    curve: int
    scheme: str
    method: str
    snr_db: Fraction | None
    budget: int


def points(
    q: Allocation | None,
    snrs: Sequence[Fraction] | None,
    budgets: Sequence[int],
    schemes: Sequence[str],
    methods: Sequence[str],
) -> Iterator[Point]:
    """Over SNR each budget is a curve. A scheme that has none of the methods gets the optimal one."""
    curves: list[tuple[str, str, Sequence[int]]] = []
    for scheme in schemes:
        if q is not None:
            curves.append((scheme, FIXED, [sum(q)]))
        for method in [method for method in methods if applies(method, scheme)] or ["optimal"]:
            groups = [budgets] if snrs is None else [[budget] for budget in budgets]
            curves += [(scheme, method, group) for group in groups]
    levels: Sequence[Fraction | None] = snrs or [None]
    places = (
        (curve, scheme, method, snr_db, budget)
        for curve, (scheme, method, group) in enumerate(curves)
        for snr_db, budget in product(levels, group)
    )
    return (Point(index, *place) for index, place in enumerate(places))


def compute(settings: Settings, point: Point) -> SweepRow | LimitError:
    """A refusal is returned, not raised, so that it costs the sweep only this point."""
    try:
        return _row(settings, point)
    except LimitError as refusal:
        return refusal


def _row(settings: Settings, point: Point) -> SweepRow:
    links = settings.links if point.snr_db is None else at_snr(settings.links, point.snr_db)
    snr_db = reference_snr(links) if any_fades(links) else None
    scheme, digits = point.scheme, settings.digits
    place = point.curve, scheme, point.method, snr_db, point.budget
    if point.method == FIXED:
        assert settings.q is not None
        row = SweepRow(*place, settings.q, pdp(links, settings.q, scheme=scheme, digits=digits))
    else:
        folds = settings.folds if point.method in TAKE_FOLDS else None
        solver = to_solver(scheme, point.method, len(links), Clock(), folds, digits)
        best = solver.solve_or_interrupt(links, point.budget)
        row = SweepRow(*place, best.q, best.pdp, best.candidates, best.proven_optimal)
    if settings.packets:
        # Each point has its own stream, so the result is the same for any number of workers.
        stream = np.random.SeedSequence(settings.seed, spawn_key=(point.index,))
        seed = int(stream.generate_state(1, np.uint64)[0])
        run = simulate(links, row.q, scheme=scheme, packets=settings.packets, seed=seed)
        row = replace(row, simulation=run)
    if settings.asymptotes:
        law = asymptote(links, row.q, scheme=scheme, digits=digits)
        row = replace(row, asymptote=law.at(snr_db), diversity=law.order)
    return row
