"""`symbolic-arq prism`."""

import click

import symbolic_arq as arq

from .. import options
from ..links import Hops, LinkOptions, with_links
from ..options import Text, flag, option
from ..output import check_outputs, emit_source


@click.command()
@with_links
@options.Q
@options.SCHEME
@flag("--parametric", "Leave the P_j undefined. No links are needed.")
@option("--digits", "N", "Digits of a chance that is not rational.", default="17")
@options.OUTPUT
def prism(
    links: LinkOptions, q: Text | None, scheme: Text, parametric: bool, digits: Text, output: Text | None
) -> None:
    """Write the chain as a model for PRISM and Storm.

    The PDP is the value of P=? [ F "dropped" ].

    \b
    Example:
      symbolic-arq prism --outage 0.1,0.2,0.05 --q 3,2,2 -o chain.prism
    """
    check_outputs(output)
    if parametric and links == LinkOptions(hops=links.hops):
        hops = Hops([], None, q and links.columns({"--q": q})[0])
    else:
        hops = links.read(q)
    source = arq.export_prism(
        hops.links or None,
        hops.allocation(),
        scheme=scheme,
        parametric=parametric,
        names=hops.names,
        digits=digits,
    )
    emit_source(source, output)
