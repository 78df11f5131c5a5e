"""Random attempts over a fading channel, drawn from its gains and not from its failure law."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..laws.base import Sampler
from .short_packets import ShortPacket

# Draws that many independent values.
Draw = Callable[[int], NDArray[np.float64]]


def summed(draw: Draw, antennas: int) -> Draw:
    return lambda count: sum((draw(count) for _ in range(antennas - 1)), draw(count))


def outage_sampler(draw: Draw, needed: float, packets: int, slow: bool, chase: bool) -> Sampler:
    """An attempt fails if the gain that the receiver can use is below `needed`."""
    held, combined = draw(packets * slow), np.zeros(packets * chase)

    def fails(trying: NDArray[np.intp], n: int) -> NDArray[np.bool_]:
        gains = held[trying] if slow else draw(len(trying))
        if chase:
            gains = combined[trying] = combined[trying] + gains
        return gains < needed

    return fails


def short_packet_sampler(draw: Draw, snr: float, packet: ShortPacket, rng: np.random.Generator) -> Sampler:
    """An attempt fails if its information density, which the approximation takes as normal, is below R."""

    def fails(trying: NDArray[np.intp], n: int) -> NDArray[np.bool_]:
        capacity = np.log1p(snr * draw(len(trying)))
        spread = np.sqrt(-np.expm1(-2 * capacity) / packet.blocklength)
        density: NDArray[np.float64] = capacity + spread * rng.standard_normal(len(trying))
        return density < float(packet.rate) * math.log(2)

    return fails
