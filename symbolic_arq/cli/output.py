"""Results go to standard output or a file. Notes and progress go to standard error."""

import io
import json
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from fractions import Fraction

from ..errors import InputError, printable
from ..export.files import require_writable, write_atomically
from ..model.progress import Progress, silent
from ..model.wording import aligned
from .notes import with_notes

NOT_AS_DOCUMENTED, BAD_INPUT, INTERRUPTED, CLOSED_PIPE = 1, 2, 130, 141


def check_outputs(text: str | None, *pictures: str | None) -> None:
    suffix = os.path.splitext(text or "")[1].lower()
    if suffix in (".pdf", ".png", ".svg", ".xlsx", ".docx"):
        raise InputError(
            f"-o writes text, such as LaTeX or CSV, and not a {suffix} file. Choose another name."
        )
    for path in (text, *pictures):
        if path not in (None, "-"):
            require_writable(str(path))


def emit(text: str, path: str | None = None) -> None:
    text = text.removesuffix("\n") + "\n"
    try:
        if path not in (None, "-"):
            write_atomically(str(path), text.encode())
        else:
            print(text, end="", flush=True)
    except OSError as error:
        # Python would try the same write again as it exits, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise SystemExit(CLOSED_PIPE) from None
        raise InputError(f"Cannot write the result: {error.strerror}.") from None


def emit_source(text: str, path: str | None = None) -> None:
    """Code, LaTeX or CSV, which another program reads: it is UTF-8 whatever the terminal's code page."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors=sys.stdout.errors)
    emit(text, path)


def as_json(result: Mapping[str, object]) -> str:
    """A probability becomes a string, since 1e-2033 is no float. The notes told so far are added."""
    from ..numerics.text import fraction_text

    return json.dumps(
        with_notes(result),
        indent=2,
        default=lambda x: fraction_text(x) if isinstance(x, Fraction) else str(x),
    )


def emit_json(result: Mapping[str, object]) -> None:
    emit(as_json(result))


def listed(values: Iterable[object]) -> str:
    return ",".join(map(str, values))


def facts(pairs: Mapping[str, object]) -> str:
    return "\n".join(aligned((f"{label}:", value) for label, value in pairs.items() if value is not None))


def table(rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(aligned([printable(str(cell)) for cell in row] for row in rows))


def hop_table(names: Sequence[str] | None, columns: Mapping[str, Sequence[object]]) -> str:
    shown = {"name": names, **columns} if names else columns
    rows = ((hop, *cells) for hop, cells in enumerate(zip(*shown.values(), strict=True), 1))
    return table([("hop", *shown), *rows])


def paragraphs(*parts: str | None) -> str:
    return "\n\n".join(filter(None, parts))


@contextmanager
def progress_bar(description: str) -> Iterator[Progress]:
    """A bar on a terminal, which goes away when the work is done."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield silent
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
