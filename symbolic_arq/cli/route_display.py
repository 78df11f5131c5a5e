"""What the commands `route` and `replay` share: how they show a path, its traces and its ACKs."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import TYPE_CHECKING

import symbolic_arq as arq

from ..errors import printable
from ..model.settings import TABLE, settings
from ..model.wording import flag_of
from .options import Command, option
from .output import check_outputs

if TYPE_CHECKING:
    from ..model.hop import Hop
    from ..model.links import Link

PLOT = option("--plot", "FILE", "Plot each hop's f(n) beside P^n: .pdf, .eps, .svg or .png.")


def feedback_options(metavar: str) -> Callable[[Command], Command]:
    """--ack-loss, --false-ack and --attempt-limit."""

    def declare(command: Command) -> Command:
        for key in reversed(settings("hop")):
            command = option(flag_of(key), metavar, TABLE[key].help)(command)
        return command

    return declare


def _hops(links: Sequence["Link | Fraction"]) -> list["Hop"]:
    from ..inputs import to_links
    from ..model.hop import as_hop

    return list(map(as_hop, to_links(links)))


def path_text(path: Sequence[object]) -> str:
    return printable(" -> ".join(map(str, path)))


def hop_names(path: Sequence[object]) -> list[str]:
    return [f"{sender} -> {receiver}" for sender, receiver in pairwise(path)]


def check_plot(plot: str | None) -> None:
    if plot is not None:
        from ..export.plots.figures import picture_format

        picture_format(plot)
        check_outputs(None, plot)


def draw_laws(links: Sequence["Link | Fraction"], names: Sequence[str] | None, plot: str | None) -> None:
    if plot is not None:
        from ..export.plots.law import plot_laws

        data = [hop.link for hop in _hops(links)]
        plot_laws(data, names or [f"Hop {hop}" for hop in range(1, len(links) + 1)], plot)


def hop_keys(links: Sequence["Link | Fraction"], digits: str) -> dict[str, list[object]]:
    """For each hop: its trace's counts if any hop has one, and its first ACK's loss if any is lost."""
    hops = _hops(links)
    counts = ("sent", "lost", "longest_run") if any(isinstance(hop.link, arq.Trace) for hop in hops) else ()
    keys: dict[str, list[object]] = {key: [getattr(hop.link, key, None) for hop in hops] for key in counts}
    if any(hop.loses_acks for hop in hops):
        keys["ack_loss"] = [arq.outage(hop.ack_loss, digits=digits) for hop in hops]
    return keys


def hop_columns(links: Sequence["Link | Fraction"], digits: str) -> dict[str, list[object]]:
    return {
        key.replace("_", " ").replace("ack", "ACK"): ["-" if cell is None else cell for cell in cells]
        for key, cells in hop_keys(links, digits).items()
    }


def outage_notes(links: Sequence["Link | Fraction"]) -> list[str]:
    """For a table in which a trace's outage stands beside its counts."""
    is_cautious = any(isinstance(hop.link, arq.Trace) and hop.link.law == "cautious" for hop in _hops(links))
    return ["a trace's outage is that of its cautious law, which adds a margin to lost/sent"] * is_cautious


def replay_keys(result: "arq.Replay", digits: str) -> dict[str, object]:
    return {key: value for key, value in vars(result).items() if key != "links"} | hop_keys(
        result.links, digits
    )
