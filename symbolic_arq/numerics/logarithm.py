"""The logarithm of a probability, correctly rounded from the true value."""

from collections.abc import Callable

from flint import arb

from .balls import precision
from .real import Real, enclosure, negated
from .rounding import certified, decided, working_bits


def _minus_log10(chance: arb, complement: arb) -> arb:
    # Near 1, every digit of the logarithm lies in the complement.
    natural = (-complement).log1p() if complement < 0.5 else chance.log()
    return -natural / arb.const_log10()


def held_log10(chance: Real, digits: int) -> Real | None:
    """log10 of a positive probability, or None if the guard digits that it holds do not decide that."""
    with precision(working_bits(digits)):
        ball = enclosure(chance)
        magnitude = decided(_minus_log10(ball, 1 - ball), digits)
    return None if magnitude is None else negated(magnitude)


def log10_of_chance(chance: Real, digits: int, tails: Callable[[int], tuple[arb, arb]]) -> Real:
    """log10 of a positive probability. `tails(bits)` encloses it and its complement anew, if need be."""
    held = held_log10(chance, digits)
    if held is not None:
        return held
    return negated(certified(lambda bits: [_minus_log10(*tails(bits))], digits)[0])
