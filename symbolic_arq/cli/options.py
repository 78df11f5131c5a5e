"""Options that several commands share. Values stay text, for the library to read exactly."""

from collections.abc import Callable
from typing import Any, TypeAlias

import click

# An option's value as typed, which the library takes for a number. Without a default it is `Text | None`.
Text: TypeAlias = str
Command = Callable[..., None]


def option(names: str, metavar: str, help: str, **settings: Any) -> Callable[[Command], Command]:
    return click.option(*names.split(), metavar=metavar, help=help, show_default=True, **settings)


def flag(name: str, help: str) -> Callable[[Command], Command]:
    return click.option(name, is_flag=True, help=help)


SEMI = "semi-cumulative"

Q = option("--q", "LIST", "Attempts that each hop owns, the first one included: 3,2,2.")
SCHEME = option(
    "--scheme",
    "NAME",
    "semi-cumulative, non-cooperative, fully-cumulative, or counter:B for a counter of B bits.",
    default=SEMI,
)
DIGITS = option("--digits", "N", "Significant digits, up to 10000.", default="15")
JSON = flag("--json", "Print JSON, with probabilities as decimal strings.")
OUTPUT = option("--output -o", "FILE", "Write to this file.")
SEED = option("--seed", "N", "Seed of the random draws.", default="0")
BUDGET = option("--budget", "N", "Attempts in all, q_sum.")
TARGET = option("--target", "PDP", "Find the least budget that meets this PDP: 1e-9.")
DEADLINE = option("--deadline", "TIME", "End-to-end deadline: 1ms. Needs the next two.")
PROCESSING = option("--processing", "TIME", "Processing time of an attempt: 40us.")
RETRANSMISSION = option("--retransmission", "TIME", "Delay of a retransmission: 22.5us.")
FOLDS = option("--folds", "N", "Folds of multi-fold and greedy. By default, all that fit.")
TIME_LIMIT = option("--time-limit", "SECONDS", "Stop then, and report what is known.")
STANDALONE = flag("--standalone", "Write a whole LaTeX document.")
MAX_HOPS = option("--max-hops", "N", "Check chains of up to N hops.")
MAX_ATTEMPTS = option("--max-attempts", "N", "Check each q_j up to N.")
ENCODING = option("--encoding", "NAME", "The file's encoding, if it is not Unicode: cp1252.")
SPACING = option("--spacing", "N", "Packets of a trace from one attempt to the next.  [default: 1]")
LAW = option("--law", "NAME", "A trace's law: cautious, measured or independent.  [default: cautious]")
SENT = option("--sent", "N", "Packets sent on each link, to count losses after the last one heard.")
DIRECTION = option("--direction", "RULE", "one-way or two-way links, where the file does not say.")
QUALITY = option("--quality", "NAME", "What a graph's weights are: pdr, outage or etx.")
