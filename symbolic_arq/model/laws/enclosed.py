"""A law whose values are enclosed one at a time, and whose table is built from them."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import TypeAlias

from flint import arb

from ...numerics.balls import accurate, precision
from ..weights import LawTable
from .base import Law

Tails: TypeAlias = tuple[arb, arb]

# f(n − 1) − f(n) cancels about log2(n) bits. Where it cancels more, it is computed again.
_CANCELLED_BITS = 14


class EnclosedLaw(Law):
    @property
    @abstractmethod
    def _retries_are_futile(self) -> bool:
        """Whether every attempt shares the fate of the first."""

    @abstractmethod
    def _tails(self, attempts: int, bits: int) -> Tails:
        """Balls around f(attempts) and its complement, at the current precision `bits`."""

    def _enclosed(self, attempts: int, bits: int) -> Tails:
        return accurate(lambda working: self._tails(attempts, working), bits)

    def _outage_balls(self, bits: int) -> Tails:
        return _accurate_tails(self, 1, bits)

    def _failure(self, attempts: int, bits: int) -> arb:
        if attempts == 0:
            return arb(1)
        return _accurate_tails(self, 1 if self._retries_are_futile else attempts, bits)[0]

    def _floor(self, bits: int) -> arb:
        return self._failure(1, bits) if self._retries_are_futile else super()._floor(bits)

    def _step(self, attempts: int, bits: int) -> Tails:
        """f(n) and f(n − 1) − f(n), for n = `attempts` ≥ 2, each to `bits` good bits."""

        def step(before: Tails, after: Tails) -> Tails:
            return after[0], before[0] - after[0] if after[0].mid() < 0.5 else after[1] - before[1]

        pair = step(*(_accurate_tails(self, n, bits + _CANCELLED_BITS) for n in (attempts - 1, attempts)))
        if pair[1].rel_accuracy_bits() >= bits - 1:
            return pair
        return accurate(lambda more: step(self._tails(attempts - 1, more), self._tails(attempts, more)), bits)

    def _steps(self, attempts: range, bits: int) -> Iterator[Tails]:
        """`_step` at each of these n. A law may know a quicker way, or refuse if it would take too long."""
        return (self._step(n, bits) for n in attempts)

    def _ball_table(self, attempts: int, bits: int) -> LawTable[arb]:
        if self._exact_outage() is not None:
            return super()._ball_table(attempts, bits)
        rows = [(arb(1), arb(0)), self._outage_balls(bits)][: attempts + 1]
        if self._retries_are_futile:
            rows += [(rows[-1][0], arb(0))] * (attempts - 1)
        else:
            known = _known_steps(self, bits)
            missing = range(len(known) + 2, attempts + 1)
            with precision(bits + 3 * _CANCELLED_BITS):
                known.update(zip(missing, self._steps(missing, bits), strict=True))
            rows += [known[n] for n in range(2, attempts + 1)]
        return LawTable([fail for fail, _ in rows], [succeed for _, succeed in rows])


@lru_cache(maxsize=8192)
def _accurate_tails(law: EnclosedLaw, attempts: int, bits: int) -> Tails:
    return law._enclosed(attempts, bits)


@lru_cache(maxsize=1024)
def _known_steps(law: EnclosedLaw, bits: int) -> dict[int, Tails]:
    """A table that grows as longer ones are asked for. Keyed by n, so that threads agree."""
    return {}
