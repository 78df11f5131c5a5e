"""How long-running functions report progress."""

from collections.abc import Callable

# Called with the work done and the work in all.
Progress = Callable[[int, int], None]


def silent(done: int, total: int) -> None:
    """The default: report nothing."""
