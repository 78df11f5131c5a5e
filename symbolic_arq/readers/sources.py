"""A path, standard input or an open file, as a stream of unpacked chunks of limited size."""

import gzip
import os
import sys
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import IO, Any

from ..errors import ArqError, InputError, LimitError, printable, quoted

# A path, "-" for standard input, or a file that is open for reading bytes or text.
Source = str | os.PathLike[str] | IO[Any]

_CHUNK = 2**16
_HEAD = 512
_GZIP = b"\x1f\x8b"


def label_of(source: Source) -> str:
    """What messages call the source."""
    name = os.fspath(source) if isinstance(source, os.PathLike) else getattr(source, "name", source)
    if name in ("-", "<stdin>"):
        return "Standard input"
    return quoted(name) if isinstance(name, str) else "The file"


@contextmanager
def _opened(source: Source) -> Iterator[Any]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("Standard input is closed. Give the name of a file.")
        yield getattr(sys.stdin, "buffer", sys.stdin)
    elif isinstance(source, str | os.PathLike):
        with open(source, "rb") as file:
            yield file
    elif hasattr(source, "read"):
        yield source
    else:
        raise InputError(f"Give a path, '-' or an open file, not {quoted(source)}.")


class _Peeked:
    """A stream whose start can be looked at, even if it is a pipe."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.head = stream.read(_HEAD) or b""
        while 0 < len(self.head) < _HEAD and (more := stream.read(_HEAD)):
            self.head += more

    def read(self, size: int) -> Any:
        first, self.head = self.head[:size], self.head[size:]
        return first or self._stream.read(size)


def _unpacked(stream: Any, label: str, most: int) -> Iterator[Any]:
    peeked: Any = _Peeked(stream)
    packed = isinstance(peeked.head, bytes) and peeked.head.startswith(_GZIP)
    reader, size = gzip.GzipFile(fileobj=peeked, mode="rb") if packed else peeked, 0
    while chunk := reader.read(_CHUNK):
        size += len(chunk)
        if size > most:
            raise LimitError(
                f"{label} is larger than {most:,} bytes{' once unpacked' * packed}, the limit. "
                "Keep only the rows and columns that you need."
            )
        yield chunk


def chunks(source: Source, most: int) -> Generator[Any, None, None]:
    """The contents as bytes, or as text if the source is a file that decodes by itself."""
    label = label_of(source)
    try:
        with _opened(source) as stream:
            # Unpacking is far quicker than parsing, so a bad file is refused before its first row.
            if isinstance(source, str | os.PathLike) and stream.seekable():
                start = stream.tell()
                for _ in _unpacked(stream, label, most):
                    pass
                stream.seek(start)
            yield from _unpacked(stream, label, most)
    except ArqError:
        raise
    except EOFError:
        raise InputError(f"{label} is truncated: its gzip data ends early. Copy the file again.") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{label} is a damaged gzip file ({error}). Copy the file again.") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{label} is not {error.encoding} text. Open it in binary mode ('rb').") from None
    except (OSError, ValueError) as error:
        cause = printable(getattr(error, "strerror", None) or str(error)).rstrip(".")
        raise InputError(f"{label} cannot be read: {cause}. Give a readable file.") from None
