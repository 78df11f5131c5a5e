"""`symbolic-arq delay`."""

from fractions import Fraction

import click

import symbolic_arq as arq

from .. import options
from ..caveats import note_lines
from ..links import LinkOptions, with_links
from ..options import Text, option
from ..output import emit, emit_json, facts, hop_table, paragraphs, table
from ..times import attempts_within


@click.command()
@with_links
@options.Q
@options.SCHEME
@option("--quantiles", "LIST", "Shares of delivered packets.", default="0.5,0.99,0.999")
@option("--within", "N", "A deadline, counted in attempts.")
@options.DEADLINE
@options.PROCESSING
@options.RETRANSMISSION
@options.DIGITS
@options.JSON
def delay(
    links: LinkOptions,
    q: Text | None,
    scheme: Text,
    quantiles: Text,
    within: Text | None,
    deadline: Text | None,
    processing: Text | None,
    retransmission: Text | None,
    digits: Text,
    json: bool,
) -> None:
    """Give the distribution of a packet's total attempts.

    A packet misses a deadline if it is late or dropped.

    \b
    Example:
      symbolic-arq delay --outage 0.1,0.2,0.05 --q 3,2,2 --within 5
    """
    from ...model.parsing import to_list
    from ...numerics.rounding import rounded, to_digits

    def decimal(value: object) -> object:
        return rounded(value, to_digits(digits)) if isinstance(value, Fraction) else value

    hops, timed = links.read(q), attempts_within(deadline, processing, retransmission)
    if within is not None and timed is not None:
        raise arq.InputError("Give the deadline by --within or by --deadline, not both.")
    allowed = within if timed is None else timed
    law = arq.delay(hops.links, hops.allocation(), scheme=scheme, digits=digits)
    pmf = {attempts: decimal(chance) for attempts, chance in law.pmf.items()}
    levels = {level: law.quantile(level) for level in to_list(quantiles, "--quantiles", 100)}
    missed = None if allowed is None else decimal(law.miss_probability(allowed))
    pdp, mean = decimal(law.pdp), decimal(law.mean)
    spent = list(map(decimal, law.attempts_per_hop))
    if json:
        values = {"pmf": pmf, "pdp": pdp, "mean": mean, "quantiles": levels, "miss_probability": missed}
        return emit_json({**values, "attempts_per_hop": spent, "names": hops.names, "note": law.note})
    summary = {
        "PDP": pdp,
        "Mean attempts if delivered": mean,
        **{f"Quantile {level}": attempts for level, attempts in levels.items()},
        f"Not delivered within {allowed}": missed,
    }
    by_hop = hop_table(hops.names, {"mean attempts per packet sent": spent})
    by_total = table([("attempts", "delivered"), *pmf.items()])
    emit(paragraphs(facts(summary), by_total, by_hop, note_lines(law.note)))
