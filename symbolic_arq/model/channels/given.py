"""A channel given by P(α), the chance that one attempt fails at the mean SNR α."""

from abc import abstractmethod
from fractions import Fraction
from typing import TYPE_CHECKING

from flint import arb, fmpq

from ...errors import InputError
from ...numerics.numbers import NumberLike, from_fmpq
from ...numerics.text import plain
from ..laws.base import exact_table
from ..leading import Leading
from ..weights import LawTable
from .base import Channel

if TYPE_CHECKING:
    import sympy


class GivenChannel(Channel):
    # The SNRs in dB between which P is known, and the cure for asking outside them.
    _known: tuple[Fraction, Fraction]
    _cure: str

    @abstractmethod
    def _exact_failure(self, attempts: int) -> fmpq | None:
        """f(attempts), if it is known to be rational."""

    def _formula(self, alpha: "sympy.Expr") -> "sympy.Expr | None":
        """P in terms of the linear SNR, if it has a formula."""
        return None

    def _terms(self, attempts: int) -> tuple[int, int]:
        """(1, k), with f(attempts) = P(kα) where attempts are not independent."""
        return 1, attempts if self.combining == "chase" else 1

    def _snr_range(self) -> tuple[Fraction, Fraction]:
        return self._known

    def _to_snr(self, snr_db: NumberLike) -> Fraction:
        level = super()._to_snr(snr_db)
        if not self._known[0] <= level <= self._known[1]:
            raise self._outside(plain(level))
        return level

    def _outside(self, level: str) -> InputError:
        low, high = map(plain, self._known)
        return InputError(
            f"This {type(self).__name__} is known from {low} to {high} dB, and is not extrapolated to "
            f"{level} dB. {self._cure}"
        )

    def _exact_outage(self) -> Fraction | None:
        outage = self._exact_failure(1)
        return None if outage is None else from_fmpq(outage)

    def _exact_floor(self) -> Fraction | None:
        return self._exact_outage() if self._retries_are_futile else None

    def _exact_table(self, attempts: int) -> LawTable[fmpq]:
        table = exact_table([self._exact_failure(n) for n in range(1, attempts + 1)])
        for n, step in enumerate(table.succeed):
            self._require_falling(step, n)
        return table

    def _require_falling(self, step: fmpq | arb, attempts: int) -> None:
        if step < 0:
            raise InputError(
                f"A failure law cannot rise, but {self!r} has f({attempts}) above f({attempts - 1}). "
                "Chase combining needs an outage probability that falls as the SNR rises."
            )

    def _high_snr(self, attempts: int, bits: int) -> Leading[arb]:
        raise InputError(
            f"{self!r} has no asymptote, since its values do not show how it falls at high SNR. "
            "Give the link as a sympy expression in CustomChannel."
        )
