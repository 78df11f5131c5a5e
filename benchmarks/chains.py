"""Seeded target questions of every kind, to find the slowest."""

import random
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import symbolic_arq as arq


class Question(NamedTuple):
    kind: str
    links: list
    target: Fraction
    scheme: str


def _outage(draw, low, high):
    """Three digits, uniform in the logarithm."""
    return float(f"{low * (high / low) ** draw.random():.3g}")


def _lossy(draw):
    return round(1 - _outage(draw, 0.005, 0.5), 4)


def _one_bad(draw, hops):
    links = [_outage(draw, 1e-4, 0.1) for _ in range(hops)]
    links[draw.randrange(hops)] = _lossy(draw)
    return links


def _rician(draw, hops, **settings):
    snr_db = draw.randint(-3, 25)
    return [
        arq.Rician(los=draw.randint(0, 95) / 100, snr_db=snr_db + draw.randint(-3, 3), **settings)
        for _ in range(hops)
    ]


def _staircase(draw):
    """A law with flat stretches and sudden falls, down to 0."""
    values = [Fraction(draw.randint(1, 90), 100)]
    while values[-1] > 1e-15:
        values += [values[-1]] * draw.choice([0, 0, 1, 4]) + [values[-1] / draw.choice([2, 10, 100, 1000])]
    return arq.FailureLaw([*values, 0])


def _gilbert(draw):
    return arq.Gilbert(_outage(draw, 1e-3, 0.4), draw.randint(2, 20))


KINDS = {
    "equal": lambda draw, hops: [draw.choice([_outage(draw, 1e-4, 0.5), _lossy(draw)])] * hops,
    "mixed": lambda draw, hops: [_outage(draw, 1e-4, 0.9) for _ in range(hops)],
    "one bad link": _one_bad,
    "all lossy": lambda draw, hops: [_lossy(draw) for _ in range(hops)],
    "near-perfect": lambda draw, hops: [
        draw.choice([1e-4, 1e-4, _outage(draw, 1e-9, 1e-3), _outage(draw, 1e-3, 0.4)]) for _ in range(hops)
    ],
    "fading": _rician,
    "Chase": lambda draw, hops: _rician(draw, hops, combining="chase"),
    "bursty": lambda draw, hops: [_gilbert(draw) for _ in range(hops)],
    "jagged": lambda draw, hops: [_staircase(draw) for _ in range(hops)],
    "all sorts": lambda draw, hops: [
        draw.choice([_gilbert, _staircase, lambda draw: _outage(draw, 1e-4, 0.9)])(draw) for _ in range(hops)
    ],
}
_SCHEMES = ("semi-cumulative",) * 6 + ("non-cooperative", "fully-cumulative")


def questions(count, seed=1) -> Iterator[Question]:
    """Chains of 2 to 30 hops, the kinds in turn, with targets from 1e-2 to 1e-12."""
    draw, kinds = random.Random(seed), list(KINDS)
    for number in range(count):
        kind = kinds[number % len(kinds)]
        links = KINDS[kind](draw, draw.randint(2, 30))
        yield Question(kind, links, Fraction(1, 10 ** draw.randint(2, 12)), draw.choice(_SCHEMES))
