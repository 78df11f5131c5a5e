"""`symbolic-arq delay`."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import click

import symbolic_arq as arq

from .. import options
from ..links import LinkOptions, with_links
from ..options import Text, attempts_within, option
from ..output import (
    check_outputs,
    emit,
    emit_json,
    evaluating,
    facts,
    hop_table,
    note_lines,
    paragraphs,
    table,
)

_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}


class _Pace(NamedTuple):
    """The time of an attempt, and the largest unit in which that is at least 1."""

    seconds: Fraction
    unit: str

    @property
    def step(self) -> Fraction:
        return self.seconds * _UNITS[self.unit]

    def text(self, attempts: int) -> str:
        from ...numerics.text import plain

        return f"{plain(attempts * self.step)} {self.unit}"


def _to_pace(processing: Text | None, retransmission: Text | None) -> _Pace | None:
    if processing is None and retransmission is None:
        return None
    if processing is None or retransmission is None:
        raise arq.InputError(
            "An attempt takes --processing plus --retransmission. Give both; one of them may be 0."
        )
    from ...allocation.budget import attempt_time

    seconds = attempt_time(processing, retransmission)
    return _Pace(seconds, next((unit for unit, size in _UNITS.items() if seconds * size >= 1), "ns"))


def _as_text(values: dict[str, Any], allowed: str, pace: _Pace | None, mean_latency: object) -> str:
    def with_time(attempts: int) -> str:
        return f"{pace.text(attempts)} ({attempts} attempts)" if pace else str(attempts)

    summary = {
        "PDP": values["pdp"],
        "Mean attempts if delivered": values["mean"],
        "Mean latency if delivered": pace and f"{mean_latency} {pace.unit}",
        **{f"Quantile {level}": with_time(attempts) for level, attempts in values["quantiles"].items()},
        f"Not delivered within {allowed}": values["miss_probability"],
    }
    by_total = [("attempts", "delivered"), *values["pmf"].items()]
    if pace:
        latencies = ["latency", *map(pace.text, values["pmf"])]
        by_total = [(n, latency, chance) for (n, chance), latency in zip(by_total, latencies, strict=True)]
    by_hop = hop_table(values["names"], {"mean attempts per packet sent": values["attempts_per_hop"]})
    return paragraphs(facts(summary), table(by_total), by_hop, note_lines(values["notes"]))


def _times_in_seconds(
    law: "arq.Delay", quantiles: dict[str, int], pace: _Pace, decimal: Callable[[object], object]
) -> dict[str, object]:
    from ...numerics.text import plain

    return {
        "attempt_time": plain(pace.seconds),
        "mean_latency": decimal(law.mean_latency(pace.seconds)),
        "latency_quantiles": {level: plain(n * pace.seconds) for level, n in quantiles.items()},
    }


@click.command()
@with_links
@options.Q
@options.SCHEME
@option("--quantiles", "LIST", "Shares of delivered packets.", default="0.5,0.99,0.999")
@option("--within", "N", "A deadline, counted in attempts.")
@options.DEADLINE
@options.PROCESSING
@options.RETRANSMISSION
@option("--plot", "FILE", "Draw the chance of missing each deadline: PDF, EPS, SVG or PNG.")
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
    plot: Text | None,
    digits: Text,
    json: bool,
) -> None:
    """Give the distribution of a packet's latency.

    It is counted in attempts, and in time too if --processing and --retransmission are given. A packet
    misses a deadline if it is late or dropped.

    \b
    Example:
      symbolic-arq delay --outage 0.1,0.2,0.05 --q 3,2,2 --within 5
    """
    from ...model.parsing import to_duration, to_list
    from ...numerics.numbers import to_fraction
    from ...numerics.rounding import rounded, to_digits

    def decimal(value: object) -> object:
        return rounded(value, to_digits(digits)) if isinstance(value, Fraction) else value

    if within is not None and deadline is not None:
        raise arq.InputError("Give the deadline by --within or by --deadline, not both.")
    allowed = within if deadline is None else attempts_within(deadline, processing, retransmission)
    hops, pace = links.read(q), _to_pace(processing, retransmission)
    if plot is not None:
        from ...export.plots.figures import picture_format

        picture_format(plot)
        check_outputs(None, plot)
    with evaluating():
        law = arq.delay(hops.links, hops.allocation(), scheme=scheme, digits=digits)
        values: dict[str, Any] = {
            "pmf": {attempts: decimal(chance) for attempts, chance in law.pmf.items()},
            "pdp": decimal(law.pdp),
            "mean": decimal(law.mean),
            "quantiles": {level: law.quantile(level) for level in to_list(quantiles, "--quantiles", 100)},
            "miss_probability": None if allowed is None else decimal(law.miss_probability(allowed)),
            "attempts_per_hop": list(map(decimal, law.attempts_per_hop)),
            "names": hops.names,
            "note": law.note,
            "notes": law.notes,
        }
    if json:
        emit_json(values | (_times_in_seconds(law, values["quantiles"], pace, decimal) if pace else {}))
    else:
        limit = str(allowed) if deadline is None else f"{deadline} ({allowed} attempts)"
        emit(_as_text(values, limit, pace, pace and decimal(law.mean_latency(pace.step))))
    if plot is not None:
        from ...export.plots.latency import plot_misses

        step, unit = (pace.step, pace.unit) if pace else (Fraction(1), "attempts")
        marked = None if within is None else to_fraction(within, "--within") * step
        if deadline is not None:
            marked = to_duration(deadline, "The deadline") * _UNITS[unit]
        plot_misses(law, step, unit, marked, plot)
