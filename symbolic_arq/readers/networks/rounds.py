"""Whether a file shows rounds, in which a sender broadcast a burst that each receiver could have heard."""

from ..table import Table

# A repeated row, or a burst's second receiver, is recognised at most this many rows after the first.
REPEAT_WINDOW = 50_000


class Recent:
    """What was seen lately, in two generations so that memory stays bounded."""

    def __init__(self) -> None:
        self._new: set[int] = set()
        self._old: set[int] = set()

    def repeats(self, cells: tuple[str, ...]) -> bool:
        key = hash(cells)
        seen = key in self._new or key in self._old
        if len(self._new) == REPEAT_WINDOW:
            self._old, self._new = self._new, set()
        self._new.add(key)
        return seen


class Rounds:
    """A K7 trace has rounds by its format, unless it holds health reports. Another table must show them."""

    def __init__(self, table: Table) -> None:
        self.is_trace = table.metadata is not None or {"datetime", "channel"} <= {
            key for key, column in table.columns.items() if column.is_firm
        }
        self.holds_reports = "DUST_NOTIF_HR" in str((table.metadata or {}).get("type")).upper()
        self.shown = table.metadata is not None and not self.holds_reports
        self.in_doubt = self.is_trace and table.metadata is None
        self._bursts, self._rows = Recent(), Recent()

    def observe(self, sender: str, receiver: str, time: str, channel: str) -> None:
        """Two receivers that report a sender at the same time, on the same channel, heard one burst."""
        if time.strip() and not self._rows.repeats((sender, receiver, time, channel)):
            self.shown = self._bursts.repeats((sender, time, channel))
            self.in_doubt = not self.shown
