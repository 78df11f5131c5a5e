"""`symbolic-arq prism`."""

import click

import symbolic_arq as arq

from . import options
from .links import Hops, LinkOptions, with_links
from .options import Text, flag, option
from .output import check_outputs, emit


@click.command()
@with_links
@options.Q
@options.SCHEME
@flag("--parametric", "Leave the P_j undefined. No links are needed.")
@option("--digits", "N", "Digits of a channel's outage probability.")
@options.OUTPUT
def prism(links: LinkOptions, q: Text, scheme: Text, parametric: bool, digits: Text, output: Text) -> None:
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
    settings = {"scheme": scheme, "parametric": parametric, **({} if digits is None else {"digits": digits})}
    emit(arq.export_prism(hops.links or None, hops.allocation(), names=hops.names, **settings), output)
