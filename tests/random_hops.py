"""Random hops with feedback that errs, for the oracle and for the package."""

from fractions import Fraction

import oracle

import symbolic_arq as arq


def _law(draw, highest):
    if draw.random() < 0.7:
        return Fraction(draw.randint(1, highest), 100)
    return sorted((Fraction(draw.randint(0, highest), 100) for _ in range(draw.randint(1, 6))), reverse=True)


def random_hops(draw, count, highest=60):
    """`highest` is the highest outage, in percent."""
    return [
        oracle.Hop(
            _law(draw, highest),
            draw.choice([Fraction(0), Fraction(1), *(_law(draw, 90) for _ in range(6))]),
            draw.choice([0, 0, Fraction(1, 100), Fraction(1, 5)]),
            draw.choice([None, None, None, 2, 3, 5]),
        )
        for _ in range(count)
    ]


def as_hops(hops):
    def link(law):
        return arq.FailureLaw(law) if isinstance(law, list) else law

    return [arq.Hop(link(hop.law), link(hop.ack_loss), hop.false_ack, hop.attempt_limit) for hop in hops]
