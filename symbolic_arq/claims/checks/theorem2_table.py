"""The table that goes with Theorem 2: both PDPs and their ratio, as the SNR rises."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import cycle, islice

from ...checker.results import listed, number_text
from ...evaluation.pdp import chain_pdp, pdp_ball
from ...model.chain import Allocation, Chain
from ...model.chain_snr import any_fades, at_snr, reference_snr
from ...model.channels.rician import Rician
from ...model.links import Link
from ...model.schemes import NON_COOPERATIVE, SEMI, to_scheme
from ...numerics.rounding import certified
from ...numerics.text import plain
from ..claim import Run
from ..display import Table

LOS = tuple(Fraction(c, 10) for c in (1, 5, 9, 3, 7))
Q = (4, 2, 1, 3, 2)
SNR_DB = tuple(map(Fraction, range(0, 301, 20)))
_DIGITS = 6


def _row(links: Sequence[Link], q: Allocation, tie: bool) -> tuple[str, ...]:
    semi, alone = (Chain(tuple(links), q, to_scheme(name)) for name in (SEMI, NON_COOPERATIVE))
    pdps = [str(chain_pdp(chain, _DIGITS)) for chain in (semi, alone)]
    if tie:
        ratio = "none" if pdps[1] == "0" else "1"
    else:
        ratio = str(certified(lambda bits: [pdp_ball(semi, bits) / pdp_ball(alone, bits)], _DIGITS)[0])
    return number_text(reference_snr(links)) if any_fades(links) else "none", *pdps, ratio


def tabulate(run: Run, ties: Callable[[Sequence[Link], Allocation], bool]) -> tuple[Table, str]:
    """The table and its caption. `ties` checks the theorem for a row, and says if its PDPs are equal."""
    scope = run.scope
    q = scope.q or tuple(islice(cycle(Q), scope.hops if scope.links else len(Q)))
    los = list(islice(cycle(LOS), len(q)))
    if scope.links is not None and scope.snr_db is None:
        chains = [scope.links]
    else:
        links = scope.links or [Rician(c, snr_db=0) for c in los]
        chains = [at_snr(links, snr) for snr in scope.snr_db or SNR_DB]
    rows = [_row(chain, q, ties(chain, q)) for chain in run.each(chains)]
    source = (
        "the given links" if scope.links else f"Rician links with c = {listed(map(plain, los))} and R = 1"
    )
    return (("SNR (dB)", "Semi-cumulative", "Non-cooperative", "Ratio"), *rows), (
        f"The table is for {source}, at q = {listed(q)}. Its PDPs and ratios are rounded to {_DIGITS} "
        "digits, and the PDPs were compared before rounding."
    )
