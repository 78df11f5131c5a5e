"""The work at one point of a sweep. A point pickles, so any process can do it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from ..allocation.optimize import optimize
from ..allocation.result import INTERRUPTED
from ..allocation.solver import TAKE_FOLDS
from ..errors import LimitError
from ..evaluation.asymptote import asymptote
from ..evaluation.pdp import chain_pdp
from ..evaluation.simulation import simulate
from ..model.chain import Allocation, Chain, to_chain
from ..model.chain_snr import any_fades, at_snr, reference_snr, with_value
from ..model.links import Link, link_notes
from ..model.schemes import SchemeLike
from ..numerics.logarithm import log10_of_chance
from ..numerics.real import Real
from .row import LOG_DIGITS, LinkParameter, SweepRow

Values = Mapping[LinkParameter, Fraction]


@dataclass(frozen=True)
class Settings:
    """What all points share. `schemes` are keyed by the names that their rows get."""

    links: tuple[Link, ...]
    schemes: Mapping[str, SchemeLike]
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
    q: Allocation | None
    budget: int
    values: Values


class Computed(NamedTuple):
    row: SweepRow
    notes: tuple[str, ...]


Outcome = Computed | LimitError


def links_at(links: Sequence[Link], values: Values) -> tuple[Link, ...]:
    for name, value in values.items():
        links = at_snr(links, value) if name == "snr_db" else with_value(links, name, value)
    return tuple(links)


def compute(settings: Settings, point: Point) -> Outcome:
    """A refusal is returned, not raised, so that it costs the sweep only this point."""
    try:
        return _compute(settings, point)
    except LimitError as refusal:
        return refusal


def _log10(chain: Chain, pdp: Real) -> Real | None:
    def tails(bits: int) -> tuple[arb, arb]:
        drops, delivered = chain.walk(bits)
        return sum(drops, arb(0)), delivered

    try:
        return log10_of_chance(pdp, LOG_DIGITS, tails) if pdp else None
    except LimitError:  # the row is still of use without it
        return None


def _compute(settings: Settings, point: Point) -> Computed:
    links, scheme, digits = (
        links_at(settings.links, point.values),
        settings.schemes[point.scheme],
        settings.digits,
    )
    snr_db = reference_snr(links) if any_fades(links) else None
    place = point.curve, point.scheme, point.method, snr_db, point.budget
    if point.q is not None:
        chain = to_chain(links, point.q, scheme)
        row, notes = SweepRow(*place, point.q, chain_pdp(chain, digits)), []
    else:
        folds = settings.folds if point.method in TAKE_FOLDS else None
        best = optimize(links, point.budget, scheme=scheme, method=point.method, folds=folds, digits=digits)
        if best.stopped == INTERRUPTED:
            raise KeyboardInterrupt
        chain = to_chain(links, best.q, scheme)
        row = SweepRow(*place, best.q, best.pdp, best.candidates, best.proven_optimal)
        notes = [f"a search stopped early ({best.stopped}): see proven_optimal"] if best.stopped else []
    more: dict[str, Any] = {name: value for name, value in point.values.items() if name != "snr_db"}
    if "blocklength" in more:
        more["blocklength"] = int(more["blocklength"])
    if settings.packets:
        # Each point has its own stream, so the result is the same for any number of workers.
        stream = np.random.SeedSequence(settings.seed, spawn_key=(point.index,))
        seed = int(stream.generate_state(1, np.uint64)[0])
        more["simulation"] = simulate(links, row.q, scheme=scheme, packets=settings.packets, seed=seed)
    if settings.asymptotes:
        law = asymptote(links, row.q, scheme=scheme, digits=digits)
        more |= {"asymptote": law.at(reference_snr(links)), "diversity": law.order}
    if reason := chain.never_delivers():
        notes.append(f"where the PDP is exactly 1, {reason}")
    return Computed(replace(row, log10_pdp=_log10(chain, row.pdp), **more), (*notes, *link_notes(links)))
