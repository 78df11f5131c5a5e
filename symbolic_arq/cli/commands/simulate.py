"""`symbolic-arq simulate`."""

import click

import symbolic_arq as arq

from ...model.wording import percent
from .. import options
from ..caveats import note_lines
from ..links import LinkOptions, with_links
from ..options import Text, option
from ..output import emit, emit_json, facts, hop_table, paragraphs, progress_bar


@click.command()
@with_links
@options.Q
@options.SCHEME
@option("--packets", "N", "Packets to send.", default="1e6")
@options.SEED
@option("--confidence", "LEVEL", "Level of the interval.", default="0.95")
@options.JSON
def simulate(
    links: LinkOptions, q: Text | None, scheme: Text, packets: Text, seed: Text, confidence: Text, json: bool
) -> None:
    """Run the protocol on random channel draws.

    \b
    Example:
      symbolic-arq simulate --los 0.1,0.5,0.9 --snr-db 10 --q 3,2,2 --packets 1e7
    """
    from ...numerics.text import plain

    hops = links.read(q)
    with progress_bar("Simulating") as progress:
        run = arq.simulate(
            hops.links,
            hops.allocation(),
            scheme=scheme,
            packets=packets,
            seed=seed,
            confidence=confidence,
            progress=progress,
        )
    if json:
        return emit_json({**vars(run), "confidence": plain(run.confidence), "names": hops.names})
    summary = {
        "Estimate": run.estimate,
        f"{percent(run.confidence)} interval": f"[{run.lower}, {run.upper}]",
        "Dropped": f"{run.dropped:,} of {run.packets:,} packets, with seed {run.seed}",
    }
    by_hop = hop_table(hops.names, {"dropped here": run.dropped_per_hop})
    emit(paragraphs(facts(summary), by_hop, note_lines(run.note)))
