"""The lowest SNR at which a budget meets a target."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from .. import limits
from ..errors import InfeasibleError
from ..model.channels.base import Channel
from ..model.clock import Clock
from ..model.links import Link, LinksLike, at_snr, reference_snr, to_links
from ..model.schemes import SEMI, SchemeLike
from ..numerics.numbers import NumberLike, plain
from ..numerics.rounding import DEFAULT_DIGITS, to_digits
from .budget import probe_of, to_target
from .result import Optimum
from .solver import to_budget, to_solver
from .threshold import first_to_meet, is_close_call

_STEPS_PER_DB = 100


@dataclass(frozen=True)
class SnrRequirement:
    """`snr_db` is that of the first fading hop, rounded up to 0.01 dB; `links` are at that SNR."""

    snr_db: float
    links: tuple[Link, ...]
    optimum: Optimum


def lowest_snr(
    links: LinksLike,
    budget: int,
    target: NumberLike,
    *,
    scheme: SchemeLike = SEMI,
    method: str = "optimal",
    folds: int | None = None,
    time_limit: float | None = None,
    digits: int = DEFAULT_DIGITS,
) -> SnrRequirement:
    """Raise or lower every hop's SNR by the same dB, optimising the allocation at each level.

    >>> from symbolic_arq import Rayleigh
    >>> lowest_snr([Rayleigh(snr_db=0)] * 2, budget=7, target=1e-9).snr_db
    16.35
    """
    checked, goal = to_links(links), to_target(target)
    solver = to_solver(scheme, method, len(checked), Clock(time_limit), folds, to_digits(digits))
    attempts, reference = to_budget(budget, len(checked)), reference_snr(checked)
    offsets = [link.snr_db - reference for link in checked if isinstance(link, Channel)]
    low = math.ceil((limits.SNR_DB[0] - min(offsets)) * _STEPS_PER_DB)
    high = math.floor((limits.SNR_DB[1] - max(offsets)) * _STEPS_PER_DB)

    def links_at(steps: int) -> tuple[Link, ...]:
        return at_snr(checked, Fraction(steps, _STEPS_PER_DB))

    missed, met, stopped = first_to_meet(
        lambda steps: probe_of(solver, links_at(steps), attempts, goal, steps),
        goal,
        low,
        high,
        min(max(10 * _STEPS_PER_DB, low), high),
    )
    if met is None:
        assert missed is not None
        reached = f"at {missed.at / _STEPS_PER_DB:g} dB the PDP is still {missed.result.pdp}"
        if stopped:
            raise InfeasibleError(f"The search ended ({stopped}) before it met the target: {reached}.")
        raise InfeasibleError(
            f"No SNR meets {plain(goal)} with a budget of {attempts}: {reached}. "
            "Raise the budget, relax the target, or improve the links that do not fade."
        )
    optimum = met.result
    if stopped:
        note = "the search stopped early, so a lower SNR may also meet the target"
        optimum = replace(optimum, proven_optimal=False, stopped=stopped, note=note)
    elif is_close_call(missed, goal):
        optimum = replace(
            optimum, note="0.01 dB less comes within 1e-12 of the target, too close to rule out"
        )
    return SnrRequirement(met.at / _STEPS_PER_DB, links_at(met.at), optimum)
