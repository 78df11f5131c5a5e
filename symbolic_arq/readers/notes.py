"""What was assumed about an input, or left out of it."""

import inspect
import warnings

from ..errors import InputWarning

_PACKAGE = __name__.partition(".")[0]


def warn(message: str) -> None:
    """Raise an `InputWarning` that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == _PACKAGE:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


class Notes:
    """The first message on each topic. `label` is what messages call the input."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.messages: dict[str, str] = {}
        self._doubts: set[str] = set()

    def add(self, topic: str, message: str, *, doubtful: bool = False) -> None:
        """A note is `doubtful` if another reading of the input would change the answer."""
        self.messages.setdefault(topic, message)
        if doubtful:
            self._doubts.add(topic)

    def delivered(self) -> tuple[str, ...]:
        """All the notes, after a warning for each doubtful one."""
        for topic, message in self.messages.items():
            if topic in self._doubts:
                warn(message)
        return tuple(self.messages.values())
