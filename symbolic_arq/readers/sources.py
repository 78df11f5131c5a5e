"""A path, standard input or an open file, as a stream of unpacked chunks of limited size."""

import gzip
import os
import sys
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import IO, Any

from ..errors import ArqError, InputError, LimitError, printable, quoted

# A path, "-" for standard input, or a file that is open for reading bytes or text.
Source = str | os.PathLike[str] | IO[bytes] | IO[str]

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
        raise InputError(f"Give a path, '-', an open file or a frame with headings, not {quoted(source)}.")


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


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        yield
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


class Chunks:
    """The contents as bytes, or as text if the source is a file that decodes by itself."""

    def __init__(self, source: Source, most: int) -> None:
        self._source, self._label, self._most = source, label_of(source), most
        self._size, self._packed = 0, False
        self._rest = self._read()
        self.head = next(self._rest, b"")

    def __iter__(self) -> Iterator[Any]:
        return chain([self.head], self._rest)

    def close(self) -> None:
        self._rest.close()

    def limit(self, most: int) -> None:
        """Set the limit for the kind of file that this has turned out to be."""
        self._most = min(self._most, most)
        self._require(self._size)
        # Unpacking is far quicker than parsing, so a bad file is refused before its first row.
        if (
            isinstance(self._source, str | os.PathLike)
            and self._source != "-"
            and os.path.isfile(self._source)
        ):
            for _ in self._read():
                pass

    def _require(self, size: int) -> None:
        if size > self._most:
            raise LimitError(
                f"{self._label} is larger than {self._most:,} bytes{' once unpacked' * self._packed}, "
                "the limit. Keep only the rows and columns that you need."
            )

    def _read(self) -> Generator[Any, None, None]:
        with _explained(self._label), _opened(self._source) as stream:
            peeked: Any = _Peeked(stream)
            self._packed = isinstance(peeked.head, bytes) and peeked.head.startswith(_GZIP)
            reader, size = gzip.GzipFile(fileobj=peeked, mode="rb") if self._packed else peeked, 0
            while chunk := reader.read(_CHUNK):
                size += len(chunk)
                self._size = max(self._size, size)
                self._require(size)
                yield chunk
