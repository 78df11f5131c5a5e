"""A channel given by the law of its gain: antennas, slow fading, Chase combining and short packets."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import fields
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise
from typing import TYPE_CHECKING

from flint import arb, fmpq

from ... import limits
from ...errors import InputError, LimitError
from ...numerics.balls import accurate, ball, precision
from ...numerics.numbers import NumberLike, to_count
from ...numerics.text import plain
from ..laws.base import Sampler, exact_table
from ..laws.enclosed import Tails
from ..leading import ZERO, Leading
from ..weights import LawTable
from .base import Channel, exact_snr, linear_snr, to_rate
from .chase import fast_failures, shared_from, slow_failures
from .gain import Gain
from .short_packets import ShortPacket, affordable_bits

if TYPE_CHECKING:
    import numpy as np
    from numpy.random import Generator
    from numpy.typing import NDArray

    from ...numerics import wide

# Spare bits where the cost matters: in an integral, and in the many entries of a table.
_LEAN_GUARD = 30
_DEFAULTS = {"fading": "fast", "combining": "none", "antennas": 1, "blocklength": None}


class FadingChannel(Channel):
    """Each antenna has a gain |h|² of mean 1. Decoding fails if the gains add up to less than (2^R − 1)/α."""

    rate: Fraction
    antennas: int = 1
    blocklength: int | None = None

    def __init__(
        self,
        snr_db: NumberLike,
        rate: NumberLike,
        fading: str,
        combining: str,
        antennas: NumberLike,
        blocklength: NumberLike | None,
    ) -> None:
        self._store(snr_db=self._to_snr(snr_db), rate=to_rate(rate))
        self._store_repetition(fading, combining)
        if type(antennas) is not int or antennas != 1:
            self._store(antennas=to_count(antennas, "The number of antennas", 1, limits.ANTENNAS))
        if blocklength is None:
            return
        self._store(blocklength=to_count(blocklength, "The blocklength", 1, limits.BLOCKLENGTH))
        if self.combining == "chase" or self.fading == "slow":
            setting = "Chase combining" if self.combining == "chase" else "slow fading"
            raise InputError(
                f"A blocklength with {setting} has no agreed model: the normal approximation gives the error "
                "of one decoding, and not how the errors of successive decodings depend on one another. "
                "Leave out one of the two, or give your own f(n) as a FailureLaw."
            )

    def _arguments(self) -> dict[str, Fraction | int | str]:
        """What the constructor needs, with the law's own parameter first."""
        names = [field.name for field in fields(self)]
        values = {name: getattr(self, name) for name in [names[2], *names[:2], *names[3:]]}
        return {name: value for name, value in values.items() if value != _DEFAULTS.get(name)}

    def __repr__(self) -> str:
        items = self._arguments().items()
        texts = (f"{name}={repr(value) if isinstance(value, str) else plain(value)}" for name, value in items)
        return f"{type(self).__name__}({', '.join(texts)})"

    def _with(self, **changes: NumberLike) -> "FadingChannel":
        return type(self)(**{**self._arguments(), **changes})  # type: ignore[arg-type]

    @property
    def _fades(self) -> bool:
        return True

    @property
    @abstractmethod
    def _gain(self) -> Gain | None:
        """The law of one antenna's gain, or None if the gain is always 1."""

    @abstractmethod
    def _draw_gains(self, rng: "Generator", count: int) -> "NDArray[np.float64]":
        """`count` independent draws of |h|²."""

    def _terms(self, attempts: int) -> tuple[int, int]:
        """(M, k): n = `attempts` attempts fail if M independent gains add up to less than 1/k of the need."""
        if self.combining == "none":
            return self.antennas, 1
        return (self.antennas * attempts, 1) if self.fading == "fast" else (self.antennas, attempts)

    def _needed_snr(self) -> arb:
        return (ball(self.rate) * arb.const_log2()).expm1()

    def _threshold(self) -> arb:
        """(2^R − 1)/α: the gain below which decoding fails."""
        return self._needed_snr() / linear_snr(self.snr_db)

    def _tails(self, attempts: int, bits: int) -> Tails:
        gain, (branches, divisor) = self._gain, self._terms(attempts)
        if self.blocklength is not None:
            packet = ShortPacket(self.blocklength, self.rate)
            return packet.mean_tails(gain and gain.summed(branches), branches, linear_snr(self.snr_db), bits)
        if gain is None:
            fails = branches * divisor < _copies_needed(self)
            return arb(int(fails)), arb(int(not fails))
        return gain.summed(branches).tails(self._threshold() / divisor, bits)

    def _steps(self, attempts: range, bits: int) -> Iterator[Tails]:
        if not attempts or (gain := self._gain) is None:
            yield from super()._steps(attempts, bits)
            return
        summed, slow = gain.summed(self.antennas), self.fading == "slow"
        need = ball(gain.scale) * self._threshold()
        first = max(int(min(shared_from(summed, need, slow), attempts.stop)), attempts.start)
        if alone := range(attempts.start, first):
            self._require_affordable(gain, alone, bits)
            yield from super()._steps(alone, bits)
        if first in attempts:
            series = slow_failures if slow else fast_failures
            failures = series(summed, need, range(first - 1, attempts.stop), bits + _LEAN_GUARD)
            for n, (before, fail) in enumerate(pairwise(failures), first):
                succeed = before - fail
                is_accurate = min(fail.rel_accuracy_bits(), succeed.rel_accuracy_bits()) >= bits
                yield (fail, succeed) if is_accurate else self._step(n, bits)

    def _require_affordable(self, gain: Gain, attempts: range, bits: int) -> None:
        threshold, samples = self._threshold(), attempts[:: -max(8, len(attempts) // 32)]
        costs = [gain.summed(count).cost(threshold / k, bits) for count, k in map(self._terms, samples)]
        if (terms := sum(costs) * len(attempts) // len(costs)) > limits.CHASE_TERMS:
            raise LimitError(
                f"Combining up to {attempts[-1]:,} attempts on {self!r} takes about {terms:.0e} terms of a "
                f"series, past the limit of {limits.CHASE_TERMS:,}. Use fewer attempts or a higher SNR."
            )

    def _outage_balls(self, bits: int) -> Tails:
        return super()._outage_balls(bits if self.blocklength is None else affordable_bits(bits))

    def _enclosed(self, attempts: int, bits: int) -> Tails:
        if self.blocklength is None and attempts == 1:
            return super()._enclosed(attempts, bits)
        return accurate(lambda working: self._tails(attempts, working), bits, _LEAN_GUARD)

    def _float_tails(self, attempts: int, snr_db: "wide.Floats") -> "wide.Tails | None":
        from ...numerics.floats.fading import fading_tails, unfaded_tails

        gain, (branches, divisor) = self._gain, self._terms(attempts)
        share = Fraction(1, branches * divisor)
        if gain is None:
            return None if self.blocklength else unfaded_tails(snr_db, share=share, rate=self.rate)
        order, centre = branches * gain.shape, branches * gain.centre
        return fading_tails(
            snr_db, order=order, centre=centre, share=share, rate=self.rate, blocklength=self.blocklength
        )

    def _high_snr(self, attempts: int, bits: int) -> Leading[arb]:
        if self._gain is None:
            return ZERO
        branches, divisor = self._terms(attempts)
        gain = self._gain.summed(branches)
        if self.blocklength is not None:
            with precision(affordable_bits(bits) + _LEAN_GUARD):
                moment = ShortPacket(self.blocklength, self.rate).moment(gain.shape)
        else:
            moment = (self._needed_snr() / divisor) ** ball(gain.shape)
        return Leading(gain.shape, gain.near_zero() * moment)

    def _exact_outage(self) -> Fraction | None:
        if self._fades or self.blocklength is not None:
            return None
        return Fraction(self.antennas < _copies_needed(self))

    def _exact_table(self, attempts: int) -> LawTable[fmpq]:
        needed = _copies_needed(self)
        return exact_table([fmpq(int(math.prod(self._terms(n)) < needed)) for n in range(1, attempts + 1)])

    def _exact_floor(self) -> Fraction | None:
        return self._exact_outage() if self._retries_are_futile else Fraction(0)

    def _notes(self) -> tuple[str, ...]:
        note = "short packets use the normal approximation of a code's error, and the digits are that model's"
        return (note,) * (self.blocklength is not None)

    def _sampler(self, rng: "Generator", packets: int) -> Sampler:
        from .sampling import outage_sampler, short_packet_sampler, summed

        draw, snr = summed(partial(self._draw_gains, rng), self.antennas), 10 ** (float(self.snr_db) / 10)
        if self.blocklength is not None:
            return short_packet_sampler(draw, snr, ShortPacket(self.blocklength, self.rate), rng)
        # R > log2(1 + |h|² α), solved for |h|². Without fading, floats could not decide a tie.
        needed = math.expm1(float(self.rate) * math.log(2)) / snr if self._fades else _copies_needed(self)
        return outage_sampler(draw, float(needed), packets, self.fading == "slow", self.combining == "chase")


@lru_cache(maxsize=1024)
def _copies_needed(channel: FadingChannel) -> int:
    """⌈(2^R − 1)/α⌉: how many gains of exactly 1 it takes to decode."""
    snr = exact_snr(channel.snr_db)
    if snr is not None and channel.rate.denominator == 1:
        return math.ceil((2**channel.rate.numerator - 1) / snr)

    # In every other case the threshold is irrational, so a ball decides.
    def ceiling(bits: int) -> Tails:
        whole = channel._threshold().ceil()
        return (whole if whole.is_exact() else arb.nan(),) * 2

    return int(accurate(ceiling, 8)[0].unique_fmpz())
