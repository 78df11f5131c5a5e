"""What had to be done to a per-packet log, in words."""

from collections import Counter

from ...model.wording import counted
from ..table import Table
from ..unread import note_columns
from .flags import flag_column, is_flag

# What was met, the noun that counts it, the note, and whether another reading would change the answer.
_EVENTS = {
    "timed": ("link", "The rows of {} were put in order of time.", False),
    "reversed": ("link", "The rows of {} run backwards, and were read from the last to the first.", False),
    "disorder": ("place", "Rows were out of order at {}, and were sorted by sequence number.", False),
    "wrap": ("time", "A counter wrapped {}. The numbers missed across a wrap count as lost.", False),
    "restart": ("time", "A counter restarted {}. Losses just before a restart cannot be seen.", True),
    "duplicate": ("row", "Left out: {} repeating a sequence number.", False),
    "conflict": (
        "packet",
        "Rows disagree on {}, taken as arrived. If each row is an attempt, remove the sequence numbers.",
        True,
    ),
    "mingled": (
        "link",
        "On {}, over a quarter of the rows are repeats. If they are of several links, channels or runs, "
        "tell those apart under src and dst, or split the log.",
        True,
    ),
    "shuffled": (
        "link",
        "On {}, the rows come in no order, so a wrap or a restart cannot be told from a gap or a repeat. "
        "Add a column time, or keep the logger's order.",
        True,
    ),
    "long wrap": (
        "packet",
        "Wraps across more numbers than any other gap count {} as lost. "
        "If the counter restarted instead, split the log there.",
        True,
    ),
    "jump": (
        "packet",
        "A single gap in the sequence numbers counts {} as lost, which is most of a link's log. "
        "If the counter jumped, split the log there.",
        True,
    ),
    "short": ("packet", "Counted as lost: {} sent, but without a row.", True),
    "unnumbered": ("row", "Left out: {} without a sequence number.", False),
    "blank": ("row", "Left out: {} without a measurement.", False),
    "joined": ("link", "For {}, the strings of several rows were joined in the order of the file.", False),
    "open": (
        "link",
        "On {}, losses before the first packet heard and after the last are not counted. "
        "Give the number sent, with --sent or in a column sent.",
        False,
    ),
}


def note_events(table: Table, events: Counter[str]) -> None:
    for event, (noun, message, doubtful) in _EVENTS.items():
        if events[event]:
            table.notes.add(event, message.format(counted(events[event], noun)), doubtful=doubtful)
    if row := table.unended_row():
        table.notes.add("unended", f"Row {row} has no line end, so the log may be truncated.")
    table.used.add("interval")
    # Beside sequence numbers alone, any column of flags could say which rows failed.
    note_columns(
        table,
        ["seq", "tx_count"] + ["datetime"] * ("seq" not in table.columns),
        ["device", "node"],
        None if flag_column(table) else is_flag,
        used_only=True,
    )
