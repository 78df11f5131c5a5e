"""The geometric sums of one hop, in any number type, with no subtraction or division."""

from typing import Generic, NamedTuple

from ..numerics.semiring import Number


class HopSums(NamedTuple, Generic[Number]):
    """For a hop with outage a and q attempts, followed by a hop with outage b."""

    power: Number  # a^q
    own: Number  # Σ a^i over i < q: β_N
    external: Number  # Σ a^i b^k over i + k = q − 1: β_E
    internal: Number  # Σ a^i b^k over i + k < q − 1: β_I without its factor b^q'


def hop_sums(a: Number, b: Number, q: int, one: Number) -> HopSums[Number]:
    """The sums in O(log q) operations: they are entries of [[b, 1, 0], [0, a, 1], [0, 0, 1]]^q."""
    zero = one * 0
    if q == 0:
        return HopSums(one, zero, zero, zero)
    power, next_power, own, external, internal = a, b, one, one, zero
    for bit in bin(q)[3:]:
        internal = internal * (one + next_power) + external * own
        external = external * (power + next_power)
        own = own * (one + power)
        power, next_power = power * power, next_power * next_power
        if bit == "1":
            internal = internal + external
            external = external * a + next_power
            own = own + power
            power, next_power = power * a, next_power * b
    return HopSums(power, own, external, internal)
