"""Importance sampling of the fades in which a channel's first n attempts all fail.

The shadow and the gains are drawn from a proposal that favours such fades. A draw's weight is its true
density over the proposal's, and the receiver then decides each attempt from the SNRs that were drawn. So the
estimates are unbiased for any proposal that covers the failing fades, and a good one only makes them tight.
The gain's distribution function and the link's failure law are never used.

The proposals keep the weights bounded, which is what makes an interval from their spread honest:

- Where one gain decides, it is drawn in proportion to its density times the chance that it fails.
- Where the receiver adds up n gains' worth x_i, each is drawn from its density times exp(−θx). The θ is that
  of Chernoff's bound, which then bounds every weight.
- What is held for all the attempts and moves their threshold is drawn first: the shadow, and the noise of a
  short packet whose gains add up. Both are normal. Each is drawn in steps, in proportion to its density times
  the mass of the gains' proposal there.

Gains, SNRs and weights are held as natural logarithms, so no PDP is too small.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple, TypeAlias, assert_never

import numpy as np
from numpy.typing import NDArray

from ...model.channels.fading import FadingChannel
from ...model.channels.receivers import Variation
from ...model.clock import Clock

Floats: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]

_NEPERS_PER_DB = math.log(10) / 10
# A proposal has knots at these distances from each point of interest, so that it resolves every scale.
_LADDER = np.geomspace(1e-5, 500, 44)
_OFFSETS = np.concatenate([-_LADDER, [0], _LADDER])
_LARGEST_LOG_GAIN = 60.0
_STEP, _HIGHEST, _MOST_STEPS = 0.2, 7.5, 500  # of a normal variable
_NEGLIGIBLE = 25  # nepers
# The proposal for n attempts also serves the next n/32, which saves time on long retries.
_SHARED_WITHIN = 32


def log_sum(logs: Floats) -> Floats:
    """ln Σ exp, over the last axis."""
    top = np.maximum(logs.max(axis=-1), -1e300)
    return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1))


def _log_normal_tail(x: Floats) -> Floats:
    """ln Q(x). Past 30, where Q soon underflows, its asymptotic series is right to 1e-7."""
    near, far = np.minimum(x, 30) / math.sqrt(2), np.clip(x, 30, 1e100)
    tails = np.fromiter(map(math.erfc, near.ravel().tolist()), float, near.size).reshape(near.shape) / 2
    series = -(far**2) / 2 - np.log(far * math.sqrt(2 * math.pi)) + np.log1p((3 / far**2 - 1) / far**2)
    return np.where(x < 30, np.log(tails), series)


class _Densities:
    """A density for each row, whose logarithm is linear between the row's knots."""

    def __init__(self, knots: Floats, logs: Floats) -> None:
        logs = np.maximum(logs, logs.max(axis=1, keepdims=True) - 700)
        widths, rises = np.diff(knots), np.diff(logs)
        # Each cell is described from its higher end.
        self._ends = np.where(rises > 0, knots[:, 1:], knots[:, :-1]).ravel()
        self._spans = np.where(rises > 0, -widths, widths).ravel()
        falls, tops = np.maximum(np.abs(rises), 1e-12), np.maximum(logs[:, 1:], logs[:, :-1])
        masses = tops + np.log(widths * -np.expm1(-falls) / falls)
        self.log_mass = log_sum(masses)
        self._falls, self._tops = falls.ravel(), (tops - self.log_mass[:, None]).ravel()
        shares = np.cumsum(np.exp(masses - masses.max(axis=1, keepdims=True)), axis=1)
        self._edges = (shares / shares[:, -1:] + np.arange(len(knots))[:, None]).ravel()

    def draw(self, rng: np.random.Generator, rows: Rows) -> tuple[Floats, Floats]:
        """A value from each of these rows, and the logarithm of the density there."""
        cells = np.searchsorted(self._edges, rows + (1 - rng.random(len(rows))))
        falls = self._falls[cells]
        fallen = -np.log1p(rng.random(len(rows)) * np.expm1(-falls))
        return self._ends[cells] + self._spans[cells] * fallen / falls, self._tops[cells] - fallen


class _Reception(NamedTuple):
    """Packets at the receiver after some attempts: what it holds, and ln of the chance that all failed.

    That chance is over the noise of a short packet, unless `noise` was drawn. Otherwise it is 0 or 1.
    """

    attempts: int
    held: Floats
    failing: Floats
    noise: Floats | None = None


class _Proposal(NamedTuple):
    """How to draw the fades for a range of attempts. A cell is a step of the shadow and one of the noise."""

    attempts: range
    corners: Floats  # each cell's lowest shadow, and its lowest noise
    step: float
    shares: Floats  # the chance of drawing each cell
    rows: Rows  # each cell's row of `gains`
    gains: _Densities | None  # of ln G; None if the gain does not fade


class DeepFades:
    """Weighted attempts on a fading channel, up to `most` for each packet."""

    def __init__(self, channel: FadingChannel, most: int, clock: Clock) -> None:
        self._gain, self._receiver, self._code = channel.total_gain, channel.receiver, channel.code
        self._log_snr = float(channel.snr_db) * _NEPERS_PER_DB
        self._shadowing = float(channel.shadowing_db) * _NEPERS_PER_DB
        self._gain_is_held = _holds_gain(channel.variation)
        self._is_short = channel.code.blocklength is not None
        self._adds_gains = self._gain.fades and self._receiver.combines and not self._gain_is_held
        self._draws_noise = self._is_short and self._adds_gains
        self._most, self._clock = most, clock
        self._threshold = cache(self._find_threshold)
        self._proposals = [self._propose(attempts) for attempts in self._ranges()]

    def draw(self, rng: np.random.Generator, populations: int, size: int) -> tuple[Floats, Floats]:
        """For each population, ln of the weight that fails n attempts, and that first succeeds on n."""
        count = populations * size
        fail, succeed = np.full((2, populations, self._most + 2), -np.inf)

        def mean(logs: Floats) -> Floats:
            return log_sum(logs.reshape(populations, size)) - math.log(size)

        def plain_gains() -> Floats:
            return np.log(self._gain.draw(rng, count))

        def succeeds(before: _Reception, log_snrs: Floats) -> Floats:
            after = self._received(before, log_snrs)
            stays = np.where(after.failing == -np.inf, -np.inf, after.failing - before.failing)
            return before.failing + np.log(-np.expm1(stays))

        nothing, fail[:, 0] = np.zeros(count), 0
        log_snrs = self._log_snr + self._shadowing * rng.standard_normal(count)
        succeed[:, 1] = mean(succeeds(_Reception(0, nothing, nothing), log_snrs + plain_gains()))
        for proposal in self._proposals:
            rows, (shadows, noise), weights = self._draw_held(rng, proposal, count)
            log_snrs = self._log_snr + self._shadowing * shadows
            reception = _Reception(0, nothing, nothing, noise if self._draws_noise else None)
            for n in range(1, proposal.attempts.stop):
                self._clock.check()
                if n == 1 or not self._gain_is_held:
                    log_gains, ratios = self._draw_gains(rng, proposal, rows)
                    weights = weights + ratios
                reception = self._received(reception, log_snrs + log_gains)
                if n in proposal.attempts:
                    following = log_snrs + (log_gains if self._gain_is_held else plain_gains())
                    fail[:, n] = mean(weights + reception.failing)
                    succeed[:, n + 1] = mean(weights + succeeds(reception, following))
        return fail[:, :-1], succeed[:, :-1]

    def _draw_held(
        self, rng: np.random.Generator, proposal: _Proposal, count: int
    ) -> tuple[Rows, Floats, Floats]:
        """The rows of the gains' proposal, the shadows and the noise, and their weights."""
        cells = rng.choice(len(proposal.shares), count, p=proposal.shares)
        normals, weights = proposal.corners[:, cells], -np.log(proposal.shares[cells])
        for values, is_drawn in zip(normals, (self._shadowing, self._draws_noise), strict=True):
            if is_drawn:
                values += proposal.step * rng.random(count)
                weights += math.log(proposal.step / math.sqrt(2 * math.pi)) - values**2 / 2
        return proposal.rows[cells], normals, weights

    def _draw_gains(self, rng: np.random.Generator, proposal: _Proposal, rows: Rows) -> tuple[Floats, Floats]:
        if proposal.gains is None:
            return np.log(self._gain.draw(rng, len(rows))), np.zeros(len(rows))
        log_gains, proposed = proposal.gains.draw(rng, rows)
        return log_gains, self._gain.log_density(log_gains) - proposed

    def _received(self, before: _Reception, log_snrs: Floats) -> _Reception:
        snrs, attempts = _linear(log_snrs), before.attempts + 1
        held = self._receiver.absorb(before.held, snrs)
        if before.noise is not None:
            fails = np.where(before.noise < -self._receiver.margin(held, attempts, self._code), 0, -np.inf)
        elif self._is_short:
            fails = _log_normal_tail(self._receiver.margin(held, attempts, self._code))
        else:
            fails = np.where(snrs < self._receiver.needed(before.held, self._code), 0, -np.inf)
        # A receiver that combines fails a decoding only if it failed those before it.
        failing = np.minimum(before.failing, fails) if self._receiver.combines else before.failing + fails
        return _Reception(attempts, held, failing, before.noise)

    def _failing(self, log_snrs: Floats, attempts: int) -> Floats:
        """ln of the chance that so many attempts all fail, each at the same SNR."""
        reception = _Reception(0, np.zeros_like(log_snrs), np.zeros_like(log_snrs))
        for _ in range(attempts):
            self._clock.check()
            reception = self._received(reception, log_snrs)
        return reception.failing

    def _find_threshold(self, attempts: int) -> float:
        """Just above ln of the SNR at which so many equal attempts all fail half of the time."""
        low, high = -500.0, 200.0
        for _ in range(5):
            levels = np.linspace(low, high, 257)
            above = int(np.argmax(self._failing(levels, attempts) < -math.log(2)))
            low, high = levels[max(above - 1, 0)], levels[above]
        return high

    @property
    def _attempts_are_alike(self) -> bool:
        """Whether the fades that fail n attempts are, gain by gain, those that fail one."""
        return not (self._receiver.combines or (self._gain_is_held and self._is_short))

    def _ranges(self) -> Iterator[range]:
        first = 1
        while first <= self._most:
            last = self._most if self._attempts_are_alike else first + first // _SHARED_WITHIN
            yield range(first, min(last, self._most) + 1)
            first = last + 1

    def _propose(self, attempts: range) -> _Proposal:
        # Without combining, n attempts multiply the mass of one. The shadows must serve each n.
        is_repeated = self._attempts_are_alike and not self._gain_is_held
        powers = np.unique(np.geomspace(1, attempts[-1], 16).round()) if is_repeated else np.ones(1)
        lowest = -10.0
        while True:
            step = max(_STEP, (_HIGHEST - lowest) / _MOST_STEPS)
            axes = [
                np.arange(lowest, _HIGHEST, step) if on else [0.0]
                for on in (self._shadowing, self._draws_noise)
            ]
            corners = np.reshape(np.meshgrid(*axes), (2, -1))
            # A cell's worst corner stands for it, since the fades that fail there hold all the others.
            levels = self._log_snr + self._shadowing * corners[0] - self._cost_of_noise(corners[1])
            if self._shadowing and self._draws_noise:
                levels = np.floor(levels / (step * self._shadowing)) * step * self._shadowing
            levels, rows = np.unique(levels, return_inverse=True)
            gains, masses = self._propose_gains(levels, attempts[0])
            scores = powers[:, None] * masses[rows] - ((corners + step / 2) ** 2).sum(axis=0) / 2
            totals = log_sum(scores)
            if len(rows) == 1 or -(lowest**2) / 2 < totals.min() - _NEGLIGIBLE:
                shares = np.exp(scores - totals[:, None]).mean(axis=0)
                return _Proposal(attempts, corners, step, shares / shares.sum(), rows, gains)
            lowest *= 1.6

    def _cost_of_noise(self, noise: Floats) -> Floats:
        """At least ln of the factor by which this noise raises the SNR that a decoding needs."""
        if not self._draws_noise:
            return np.zeros_like(noise)
        costs = np.geomspace(1e-6, 300, 2000)
        costs = np.concatenate([-costs[::-1], costs])
        held = self._receiver.absorb(np.zeros_like(costs), _linear(self._threshold(1) + costs))
        return costs[np.searchsorted(self._receiver.margin(held, 1, self._code)[:-1], -noise)]

    def _propose_gains(self, log_snrs: Floats, attempts: int) -> tuple[_Densities | None, Floats]:
        """At each mean SNR, the proposal for ln G, and ln of about the chance that the attempts all fail."""
        if not self._gain.fades:
            return None, self._failing(log_snrs + math.log(self._gain.mean), attempts)
        is_tilted, is_blurred = self._adds_gains and attempts > 1, self._is_short and not self._draws_noise
        log_snrs, tilts = log_snrs[:, None], np.zeros(len(log_snrs))
        # Where the gains that fail end, each alone and all alike. Noise that is not drawn blurs that end.
        ends = [self._threshold(n) - log_snrs for n in [1] * is_tilted + [attempts]]
        ceiling = np.minimum(np.inf if is_blurred else ends[0], _LARGEST_LOG_GAIN)
        peak = np.full_like(log_snrs, math.log(self._gain.mean))
        for _ in range(2):  # the second time with knots around the peak that the first has found
            self._clock.check()
            knots = np.minimum(np.sort(np.hstack([at + _OFFSETS for at in (*ends, peak)])), ceiling)
            logs = self._gain.log_density(knots)
            if is_blurred:
                logs = logs + self._failing(knots + log_snrs, attempts)
            if is_tilted:
                worth = self._worth(knots + log_snrs) / self._worth(ends[0] + log_snrs)
                tilts = _chernoff_tilts(logs + np.log(np.gradient(knots, axis=1)), worth, attempts)
                logs = logs - tilts[:, None] * worth
            peak = np.take_along_axis(knots, logs.argmax(axis=1)[:, None], axis=1)
        gains = _Densities(knots, logs)
        return gains, np.minimum((attempts if is_tilted else 1) * gains.log_mass + tilts, 0)

    def _worth(self, log_snrs: Floats) -> Floats:
        return self._receiver.absorb(np.zeros_like(log_snrs), _linear(log_snrs))


def _chernoff_tilts(masses: Floats, worth: Floats, attempts: int) -> Floats:
    """For each row, the θ under which the attempts' mean worth adds up to 1, where they just fail."""
    low, high = np.full(len(masses), -5.0), np.full(len(masses), 20.0)  # ln θ
    for _ in range(14):
        middle = (low + high) / 2
        tilted = masses - np.exp(middle)[:, None] * worth
        shares = np.exp(tilted - tilted.max(axis=1, keepdims=True))
        too_low = attempts * (shares * worth).sum(axis=1) > shares.sum(axis=1)
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.exp(low)


def _linear(log_snrs: Floats) -> Floats:
    return np.exp(np.clip(log_snrs, -600, 600))


def _holds_gain(variation: Variation) -> bool:
    match variation:
        case Variation.FAST:
            return False
        case Variation.SLOW:
            return True
        case _:
            assert_never(variation)
