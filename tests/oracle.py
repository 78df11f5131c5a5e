"""The protocol, walked one attempt at a time in fractions. It shares no code with the package."""

from collections import defaultdict
from fractions import Fraction
from itertools import combinations

SCHEMES = ("semi-cumulative", "non-cooperative", "fully-cumulative")


def walk(outages, q, scheme="semi-cumulative"):
    """The drop at each hop, and the chance of delivery by total attempts."""
    packets, drops = {(0, 0): 1}, []
    for p, own in zip(outages, q, strict=True):
        arrived, dropped = defaultdict(int), 0
        for (borrowed, spent), chance in packets.items():
            for attempt in range(1, own + borrowed + 1):
                lent = {
                    "non-cooperative": 0,
                    "semi-cumulative": max(0, own - attempt),
                    "fully-cumulative": own + borrowed - attempt,
                }[scheme]
                arrived[lent, spent + attempt] += chance * (1 - p)
                chance = chance * p
            dropped += chance
        packets = arrived
        drops.append(dropped)
    delivered = defaultdict(int)
    for (_, spent), chance in packets.items():
        delivered[spent] += chance
    return drops, {spent: chance for spent, chance in delivered.items() if chance != 0}


def pdp(outages, q, scheme="semi-cumulative"):
    return sum(walk(outages, q, scheme)[0])


def splits(budget, hops):
    for bars in combinations(range(budget + hops - 1), hops - 1):
        edges = (-1, *bars, budget + hops - 1)
        yield tuple(edges[i + 1] - edges[i] - 1 for i in range(hops))


def optimum(outages, budget, scheme="semi-cumulative"):
    """The least PDP, and the first allocation in lexicographic order that has it."""
    return min((pdp(outages, q, scheme), q) for q in splits(budget, len(outages)))


def as_fraction(number):
    """An mpf's exact value."""
    mantissa, exponent = number.man_exp
    return int(mantissa) * Fraction(2) ** int(exponent)


def close(value, expected, tolerance):
    """Agreement by relative error."""
    value = as_fraction(value) if hasattr(value, "man_exp") else Fraction(value)
    expected = as_fraction(expected) if hasattr(expected, "man_exp") else Fraction(expected)
    return abs(value - expected) <= abs(expected) * Fraction(tolerance)
