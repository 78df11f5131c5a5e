"""How a channel is made up, for the formulas and the claims that must spell that out."""

from typing import TYPE_CHECKING

from flint import arb

from .fading import FadingChannel
from .given import GivenChannel

if TYPE_CHECKING:
    import sympy


def fades(channel: FadingChannel) -> bool:
    return channel._fades


def gain_threshold(channel: FadingChannel) -> arb:
    """(2^R − 1)/α: an attempt fails if the gain is below it."""
    return channel._threshold()


def adds_gains(channel: FadingChannel | GivenChannel) -> bool:
    """Whether a second attempt is decided by a sum of gains, of antennas or of attempts."""
    return channel._terms(2)[0] > 1


def grows_with_attempts(channel: FadingChannel | GivenChannel) -> tuple[bool, bool]:
    """Whether combining n attempts multiplies by n the number of gains, and whether it does the SNR."""
    (gains, snr), (more_gains, more_snr) = channel._terms(1), channel._terms(2)
    return gains != more_gains, snr != more_snr


def outage_formula(channel: GivenChannel, alpha: "sympy.Expr") -> "sympy.Expr | None":
    """P in terms of the linear SNR, if it has a formula."""
    return channel._formula(alpha)
