"""The search for the price that gives the highest bound. Any price gives a true one."""

from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import UNIT_ROUNDOFF, Floats
from .cost import TINY
from .lattice import Lattice
from .relaxation import Relaxation

# Prices are powers of two times the limit, with exponents in this range.
_LOWEST, _HIGHEST = -58.0, 6.0
_PASSES = 6
# The steps in the exponent from the best price to those that bound a prefix which has overspent or saved.
_AROUND = np.array([0, -0.03, 0.03, -0.12, 0.12, -0.5, 0.5, -2, 2, -60])


class Prices:
    """It remembers the best price from one lattice to the next."""

    def __init__(self) -> None:
        self.centre, self.span = (_LOWEST + _HIGHEST) / 2, (_HIGHEST - _LOWEST) / 2

    def around(self, lattice: Lattice, limit: float) -> Relaxation:
        """The best price first."""
        steps = _AROUND[: 3 if lattice.size > 5000 else None]
        return Relaxation(lattice, abs(limit) * 2 ** (self.centre + steps))

    def tuned(
        self, lattice: Lattice, limit: float, shortfall: Callable[[Relaxation], Floats]
    ) -> Iterator[tuple[Relaxation, int]]:
        """Ever finer grids of prices, each with its best row: the one where the bound falls least short."""
        size = lattice.size
        count = 17 if size < 200 else 9 if size < 1500 or self.span > 4 else 5 if size < 6000 else 3
        if size > 10_000 and self.span < 0.07:
            yield Relaxation(lattice, abs(limit) * 2 ** np.array([self.centre])), 0
            return
        for _ in range(_PASSES):
            exponents = self.centre + self.span * np.linspace(-1, 1, count)
            relaxation = Relaxation(lattice, abs(limit) * 2**exponents)
            short = shortfall(relaxation)
            # Prices too low to matter differ only by rounding, and the highest of them is nearest the best.
            noise = 4 * len(lattice.stages) * UNIT_ROUNDOFF * abs(limit)
            best = int(np.flatnonzero(short <= short.min() + noise)[-1])
            self.centre, step = float(exponents[best]), float(exponents[1] - exponents[0])
            yield relaxation, best
            at_end = best in (0, count - 1)
            if short[best] <= 0 or (at_end and not _LOWEST < self.centre < _HIGHEST):
                self.centre, self.span = min(max(self.centre, _LOWEST), _HIGHEST), 16
                return
            if at_end:
                self.span = min(3 * self.span, 32)
                continue
            below, above = np.maximum(short[[best - 1, best + 1]] - short[best], 0).tolist()
            self.span = max(min(step, self.span / 2), 0.01)
            if step <= 1:  # near enough for a parabola to show the best price, and what it would gain
                shift = (below - above) / (2 * (below + above) + TINY)
                self.centre += shift * step
                if (below + above) * max(shift**2, 0.02) <= short[best] / 4:
                    self.span = max(step if count > 3 else self.span, 0.02)
                    return
            elif below + above <= 4 * noise:
                return
