"""`symbolic-arq verify`."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace

import click

import symbolic_arq as arq

from ...errors import one_of
from .. import options
from ..links import LinkOptions, with_links
from ..options import Text, option, seconds
from ..output import NOT_AS_DOCUMENTED, as_json, check_outputs, emit, emit_source, progress_bar

_COLUMNS = 100


def _as_text(report: "arq.Report") -> str:
    def wrapped(line: str) -> str:
        indent = " " * (len(line) - len(line.lstrip()) + 2)
        return textwrap.fill(
            line, _COLUMNS, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
        )

    return "\n".join(map(wrapped, str(report).splitlines()))


def _as_json(report: "arq.Report") -> str:
    claims = [{**vars(claim), "witness": claim.witness and vars(claim.witness)} for claim in report.claims]
    return as_json({"claims": claims, "as_documented": report.as_documented, "notes": list(report.notes)})


@click.command()
@with_links
@click.argument("claims", metavar="[CLAIM]...", nargs=-1)
@options.Q
@options.MAX_HOPS
@options.MAX_ATTEMPTS
@options.SEED
@options.TIME_LIMIT
@option("--format", "NAME", "text or latex. By default, -o's suffix decides.")
@options.STANDALONE
@options.OUTPUT
@options.JSON
def verify(
    links: LinkOptions,
    claims: Sequence[str],
    q: Text | None,
    max_hops: Text | None,
    max_attempts: Text | None,
    seed: Text,
    time_limit: Text | None,
    format: Text | None,
    standalone: bool,
    output: Text | None,
    json: bool,
) -> None:
    """Check the paper's claims: prove them, or refute them.

    \b
    The claims are theorem1, corollary1, lemma1a, lemma1b, lemma1b-corrected (lemma1 selects
    these three), theorem2, theorem2-step, theorem3, channel-model, diversity and theorem1-any-law.

    With links or --q, they are checked on that chain. A range such as --snr-db 0:300:20 sets the rows of
    Theorem 2's table. The exit status is 1 if a verdict is not the documented one.

    \b
    Example:
      symbolic-arq verify lemma1
    """
    is_latex = standalone or str(output).lower().endswith(".tex")
    format = (
        ("latex" if is_latex else "text") if format is None else one_of(format, ["text", "latex"], "format")
    )
    if (json and format == "latex") or (standalone and format != "latex"):
        raise arq.InputError(
            "Choose one of --json, --format text, and --format latex (which --standalone needs)."
        )
    check_outputs(output)
    snrs = links.snr_db if not links.kinds or ":" in (links.snr_db or "") else None
    if snrs is not None:
        links = replace(links, snr_db=None)
    chain, _, attempts = (
        links.read(q, any_snr=snrs is not None) if links != LinkOptions() else (None, None, q)
    )
    with progress_bar("Checking") as progress:
        report = arq.verify(
            ",".join(claims) if claims else None,
            links=chain,
            q=attempts,
            max_hops=max_hops,
            max_attempts=max_attempts,
            snr_db=snrs,
            seed=seed,
            time_limit=seconds(time_limit),
            progress=progress,
        )
    if format == "latex":
        emit_source(arq.report_latex(report, standalone=standalone), output)
    else:
        emit(_as_json(report) if json else _as_text(report), output)
    if not report.as_documented:
        raise SystemExit(NOT_AS_DOCUMENTED)
