"""`symbolic-arq dominance`."""

import click

import symbolic_arq as arq

from .. import options
from ..options import Text, option, seconds
from ..output import NOT_AS_DOCUMENTED, emit, emit_json, progress_bar


@click.command()
@click.argument("first")
@click.argument("second")
@options.Q
@options.MAX_HOPS
@options.MAX_ATTEMPTS
@option("--time-limit", "SECONDS", "Stop then, with the verdict undecided.", default="60")
@options.JSON
def dominance(
    first: Text,
    second: Text,
    q: Text | None,
    max_hops: Text | None,
    max_attempts: Text | None,
    time_limit: Text,
    json: bool,
) -> None:
    """Prove that one scheme is never worse than another, or refute it.

    FIRST and SECOND are each semi-cumulative, non-cooperative, fully-cumulative or counter:B. The question
    is whether the PDP of FIRST is at most that of SECOND for all outages, and for every allocation of up to 5
    hops with up to 3 attempts each. The exit status is 1 if it stays undecided.

    \b
    Example:
      symbolic-arq dominance counter:2 semi-cumulative --max-hops 4
    """
    with progress_bar("Checking") as progress:
        result = arq.check_dominance(
            first,
            second,
            q=q,
            max_hops=max_hops,
            max_attempts=max_attempts,
            time_limit=seconds(time_limit),
            progress=progress,
        )
    if json:
        emit_json({**vars(result), "witness": result.witness and vars(result.witness)})
    else:
        emit(str(result))
    if result.verdict == "undecided":
        raise SystemExit(NOT_AS_DOCUMENTED)
