"""What was assumed about an input, or left out of it."""

from ..errors import warn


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
