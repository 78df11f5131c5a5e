"""A link's weights for a batch of chains, in floats with a wide exponent."""

from itertools import pairwise

import numpy as np

from ...model.channels.base import Channel
from ...model.links import Link
from ...model.weights import LawTable, Odds, Weights
from ...numerics.balls import precision
from ...numerics.floats.errors import decimal_error
from ...numerics.wide import Floats, Tails, Wide

# Enough for every bit of a float, after a million steps that each lose a little.
BITS = 128


def outage_weights(outages: Floats) -> Odds[Wide]:
    """A float means the decimal that it prints as, which shows in 1 − P near 1, and in a subnormal P."""
    succeed, high = 1 - outages, outages > 0.9
    if high.any():
        succeed[high] -= decimal_error(outages[high])
    subnormal = (outages > 0) & (outages < np.finfo(float).tiny)
    return Odds(Wide(np.where(subnormal, np.nan, outages)), Wide(succeed))


def fixed_weights(link: Link, attempts: int) -> Weights[Wide]:
    """The same for every chain."""
    with precision(BITS):
        return link.ball_weights(attempts, BITS).map(Wide.from_ball)


def channel_weights(link: Channel, attempts: int, snr_db: Floats) -> Weights[Wide]:
    """`attempts` is 1 for a link whose attempts are independent."""
    distinct = 1 if link.retries_are_futile else max(attempts, 1)
    tails = [tail for n in range(distinct) if (tail := link.float_tails(n + 1, snr_db))]
    if len(tails) < distinct:
        fail, succeed = _from_balls(link, attempts, snr_db)
        if link.independent:
            return Odds(fail, succeed)
        columns = range(attempts + 1)
        return LawTable([fail[:, n] for n in columns], [succeed[:, n] for n in columns])
    if link.independent:
        fail, succeed = tails[0]
        if (missing := np.isnan(fail.floats())).any():
            fail[missing], succeed[missing] = _from_balls(link, 1, snr_db[missing])
        return Odds(fail, succeed)
    one, zero = Wide(1.0), Wide(0.0)
    # Subtract the smaller tails. What that still cancels is small beside the PDP itself.
    steps = [
        (before.lower - after.lower).where(after.lower.floats() < 0.5, after.upper - before.upper)
        for before, after in pairwise([Tails(one, zero), *tails])
    ]
    failures, repeats = [tail.lower for tail in tails], attempts - distinct
    return LawTable([one, *failures, *failures[-1:] * repeats], [zero, *steps, *[zero] * repeats])


def offset_weights(link: Channel, attempts: int, snr_db: Floats, offset_db: float) -> Weights[Wide]:
    """The weights at `snr_db` + `offset_db`. They are NaN where the law is too steep for that sum's rounding.

    A step of a thousand roundings shows how steep it is.
    """
    low, high = map(float, link.snr_range())
    levels = np.clip(snr_db + offset_db, low, high)
    step = np.copysign(1000 * np.spacing(np.abs(snr_db) + abs(offset_db)), (low + high) / 2 - levels)
    weights, nearby = (channel_weights(link, attempts, at) for at in (levels, levels + step))

    def ends(law: Weights[Wide]) -> list[Floats]:
        steepest = law if isinstance(law, Odds) else (law.fail[-1], law.succeed[min(attempts, 1)])
        return [value.floats() for value in steepest]

    doubt = np.ones(levels.shape)
    for value, moved in zip(ends(weights), ends(nearby), strict=True):
        doubt[np.abs(value - moved) > 3e-11 * value] = np.nan
    return weights.map(lambda value: value * doubt)


def _from_balls(link: Channel, attempts: int, snr_db: Floats) -> list[Wide]:
    """The two parts of the proven weights, with a row for each SNR. Equal SNRs share the work."""
    levels, index = np.unique(snr_db, return_inverse=True)
    with precision(BITS):
        laws = [link.at_snr(level).ball_weights(attempts, BITS) for level in levels.tolist()]
    return [Wide.from_balls([getattr(law, part) for law in laws])[index] for part in ("fail", "succeed")]
