"""The output of `ping` on Linux, BusyBox, macOS and Windows, as the packets that were answered.

Unix numbers its requests, so a request with no reply is a gap. Windows prints a line for each request. Both
end with a summary, which alone shows the losses after the last reply. Replies and summaries are recognised
by their shape, so the language does not matter.
"""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from ... import limits
from ...errors import InputError, LimitError, quoted
from ...model.wording import counted
from ..columns import TableLayout
from ..origin import Origin
from .lines import Lines

_NUMBERS = 2**16  # the size of ICMP's counter
_LATEST = 1024  # a reply may come this many requests late
_LONGEST = 300  # characters that are read of a line
_EARLY = 16  # a run whose heading is missing shows by a number this close to its first

# A time stamp may stand before any of these, so none is anchored at the start of its line.
_UNIX_START = re.compile(
    r"\bPING6?(?:\(\d+=[^)]*\) \S+ -->)? ([^\s(:][^\s(]*|::\S*?(?=[\s(]))(.*[Bb]yte.*|)$"
)
_UNIX_REPLY = re.compile(r"eq=(?<=[ _][sr]eq=)(\d{1,9})\.? (?:ttl|hlim|time)=")
_UNIX_FAILURE = re.compile(r"icmp_[sr]eq[= ](\d{1,9})")
_UNIX_SUMMARY = re.compile(r"(?<![\d:.])(\d{1,10}) [^\d,=]+, (\d{1,10}) [^\d,=]+,.*%")
_WINDOWS_START = re.compile(r"\bPinging (\S+) .*bytes of data")
_FOREIGN_START = re.compile(r"(?=.*\s\d{1,5}\s).*?(\d+\.\d+\.\d+\.\d+|[\da-f]*:[\da-f]*:[\da-f:]+).*[:：]$")
_WINDOWS_REPLY = re.compile(r"[:：] (?:[^\s=]+=\d+ .*[=<].* TTL=\d+|[^\s=<]+ ?[=<] ?\d+ ?[^\s\d]+$)")
_WINDOWS_FAILURE = re.compile(
    r"Request timed out|Reply from |unreachable|General failure|transmit failed|Hardware error|No resources"
)
_WINDOWS_SUMMARY = re.compile(r"[:：][^=]*= (\d{1,10}) ?[,，、][^=]*= (\d{1,10}) ?[,，、][^=]*= \d")
_UNANSWERED = re.compile(r"Request timed out|Request timeout for|no answer yet for|icmp_seq=\d+ [A-Z]")
_MARKS = re.compile(r"[=<]|ping|Request", re.IGNORECASE)

_NOTES = {
    "duplicate": ("reply", "Left out: {} to a request that was already answered.", False),
    "error": ("reply", "Counted as lost: {} that reported an error, or damage.", False),
    "unfinished": (
        "run",
        "With no summary for {}, losses after the last line are not counted. "
        "End ping with Ctrl-C, or give --sent.",
        False,
    ),
    "unshown": ("reply", "Counted as lost: {} that the summary counts, but no line shows.", True),
    "uncounted": ("run", "The summary of {} does not fit the lines above it, which were followed.", True),
    "foreign": ("line", "Counted as lost: {} without a reply. No summary confirms that.", True),
}


@dataclass
class _Run:
    """One call of ping. `first` is the number of its first request, where its heading tells."""

    target: str = ""
    first: int | None = None
    is_windows: bool = False
    is_english: bool = False
    answered: bytearray = field(default_factory=bytearray)
    number: int | None = None  # of the last request in `answered`
    errors: int = 0
    unknown: int = 0
    summary: tuple[int, int] | None = None

    def place_of(self, number: int, *, is_new_reply: bool) -> int | None:
        """Where a request stands in the run, or None if its number shows that another run has begun."""
        if self.number is None:
            return 0 if self.first is None else max(number - self.first, 0)
        last, back = len(self.answered) - 1, (self.number - number) % _NUMBERS
        is_late = back <= min(_LATEST, last)
        if number <= _EARLY and _NUMBERS - back > _LATEST:
            begins_again = is_new_reply and self.answered[last - back] and back if is_late else back
            if begins_again:
                return None
        return last - back if is_late else last + _NUMBERS - back


class _Reader:
    def __init__(self, origin: Origin) -> None:
        self.runs: list[_Run] = []
        self.events: Counter[str] = Counter()
        self._origin = origin

    def _open_run(self, *, is_windows: bool) -> _Run:
        """The run that a line belongs to. Windows prints a summary on Ctrl-Break too, and goes on."""
        if (
            not self.runs
            or self.runs[-1].is_windows != is_windows
            or (self.runs[-1].summary and not is_windows)
        ):
            self.runs.append(_Run(self.runs[-1].target if self.runs else "", is_windows=is_windows))
        self.runs[-1].summary = None
        return self.runs[-1]

    def _extend(self, run: _Run, packets: int) -> None:
        if packets > limits.LOGGED_PACKETS:
            raise LimitError(
                f"{self._origin.label} spans more than {limits.LOGGED_PACKETS:,} packets, the limit."
            )
        run.answered += bytes(max(packets - len(run.answered), 0))

    def _numbered(self, number: int, line: str, *, is_reply: bool) -> None:
        run, number = self._open_run(is_windows=False), number % _NUMBERS
        place = run.place_of(number, is_new_reply=is_reply and "DUP" not in line)
        if place is None:
            self.runs.append(run := _Run(run.target, run.first))
            place = run.place_of(number, is_new_reply=True) or 0
        if place >= len(run.answered):
            self._extend(run, place + 1)
            run.number = number
        if is_reply and "BAD CHECKSUM" not in line:
            self.events["duplicate"] += run.answered[place]
            run.answered[place] = 1
        elif is_reply or ("From " in line and "Redirect" not in line):
            self.events["error"] += 1

    def _windows(self, line: str, *, is_reply: bool) -> None:
        run = self._open_run(is_windows=True)
        run.answered.append(is_reply)
        run.is_english |= not is_reply or "Reply from " in line
        run.errors += not is_reply and "Reply from " in line

    def read(self, line: str) -> None:
        run = self.runs[-1] if self.runs else None
        if found := _UNIX_REPLY.search(line) or _UNIX_FAILURE.search(line):
            number, is_reply = int(found[1]), found.re is _UNIX_REPLY
            if is_reply and run and run.number == number - 1 and not run.summary and "BAD" not in line:
                run.answered.append(1)  # the usual line: a sound reply to the next request
                run.number = number
            else:
                self._numbered(number, line, is_reply=is_reply)
        elif (is_reply := bool(_WINDOWS_REPLY.search(line))) or _WINDOWS_FAILURE.search(line):
            if is_reply or run is None or run.is_windows:  # Unix reports a failure to send in like words
                self._windows(line, is_reply=is_reply)
        elif found := _UNIX_START.search(line):
            # iputils counts from 1. The others count from 0, and put a colon before the size.
            is_iputils = found[2] and not re.search(r": \d+ data bytes", line)
            self.runs.append(_Run(found[1].rstrip(":"), int(bool(is_iputils))))
        elif found := _WINDOWS_START.search(line) or _FOREIGN_START.match(line):
            self.runs.append(_Run(found[1], 0, is_windows=True, is_english=found.re is _WINDOWS_START))
        elif found := _UNIX_SUMMARY.search(line) or _WINDOWS_SUMMARY.search(line):
            self._open_run(is_windows=found.re is _WINDOWS_SUMMARY).summary = int(found[1]), int(found[2])
        elif (
            run and run.is_windows and not (run.is_english or run.summary or line.endswith((":", "：", "^C")))
        ):
            run.answered.append(0)
            run.unknown += 1

    def _finish(self, run: _Run) -> None:
        """Check a run against its summary, and add the requests that only the summary shows."""
        replies, shown = run.answered.count(1), len(run.answered)
        self.events["error"] += run.errors
        if run.summary is None:
            self.events["unfinished"] += bool(shown and not run.is_windows)
            self.events["foreign"] += run.unknown
            return
        sent, received = run.summary
        if received and not shown:
            outage = f"{max(sent - received, 0)}/{sent}"
            raise InputError(
                f"{self._origin.label} has only ping's summary, which does not show the order of the losses. "
                f"Run ping without -q or -f, or give --outage {outage}, which takes the losses as "
                f"independent. Beside other --links, give in its place a file of two lines: "
                f"outage, then {outage}."
            )
        if run.first is None and received > replies + run.errors:  # just the end of the output
            self.events["unfinished"] += 1
            return
        if run.is_windows and run.unknown and shown != sent:
            raise InputError(
                f"{self._origin.label} has {counted(shown, 'line')} for the {sent:,} requests that its "
                "summary counts. Remove the lines that ping did not write."
            )
        self._extend(run, sent)
        # Windows counts an error, such as "Destination host unreachable", as received.
        self.events["unshown"] += 0 if run.is_windows else max(received - replies, 0)
        self.events["uncounted"] += (
            shown > sent or received < replies or (run.is_windows and shown < sent - 1)
        )

    def by_target(self) -> dict[str, bytearray]:
        packets: dict[str, bytearray] = {}
        for run in self.runs:
            self._finish(run)
            if run.answered:
                if run.target in packets:
                    message = (
                        f"The runs to {quoted(run.target or 'one host')} were joined in the file's order."
                    )
                    self._origin.note("joined", message)
                packets.setdefault(run.target, bytearray()).extend(run.answered)
        return packets


def is_ping(lines: Lines, layout: TableLayout) -> bool:
    """Whether ping's lines are there, and no header of a table, which could quote them."""

    def is_pings(line: str) -> bool:
        if any(shape.search(line) for shape in (_UNIX_REPLY, _WINDOWS_REPLY, _UNANSWERED)):
            return True
        is_start = (_UNIX_START.search(line) and "byte" in line.lower()) or _FOREIGN_START.match(line)
        return bool(is_start and "ping" in line.lower())

    plain = [line.strip() for line in lines.filled if len(line) < _LONGEST and not line.startswith("#")]
    marked = [line for line in plain if _MARKS.search(line)]  # which spares a table the closer look
    return any(map(is_pings, marked)) and not any(_is_header(line, layout) for line in lines.filled)


def _is_header(line: str, layout: TableLayout) -> bool:
    return not re.search("[=:]", line) and layout.suffices(re.split("[,;|\t]", line)[:100])


def read_ping(lines: Iterable[str], origin: Origin) -> dict[str, bytearray]:
    """For each host that was pinged, a byte for each request: 1 if it was answered."""
    reader = _Reader(origin)
    for line in lines:
        if line := line[:_LONGEST].strip():
            reader.read(line)
    packets = reader.by_target()
    if not packets:
        raise InputError(f"{origin.label} is ping's output, but shows no request. Let ping run for longer.")
    origin.note(
        "ping",
        "A ping is a round trip, so a loss on the way back counts too. "
        "Any retries of the radio itself lie within one attempt.",
    )
    for event, (noun, message, doubtful) in _NOTES.items():
        if count := reader.events[event]:
            origin.note(event, message.format(counted(count, noun).replace("ys", "ies")), doubtful=doubtful)
    return packets
