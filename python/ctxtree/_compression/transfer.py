"""Moves bytes between the codec and the caller's buffers and files."""

from __future__ import annotations

import errno
import io
import time
from collections.abc import Generator
from typing import Any

# Reads and writes go in pieces, so that a slow disk does not keep Ctrl-C waiting, and a length
# from a forged header takes no more memory than the file really holds.
_PIECE = 1 << 20
# The pause before trying again on a pipe that someone has made non-blocking.
_RETRY_SECONDS = 0.005


def read_fully(file: Any, count: int) -> bytes:
    """Read `count` bytes, or fewer only at the end of the file."""
    data = io.BytesIO()
    while missing := count - data.tell():
        piece = file.read(min(missing, _PIECE))
        if piece is None:
            time.sleep(_RETRY_SECONDS)
        elif data.write(piece) == 0:
            break
    return data.getvalue()


def write_fully(file: Any, data: bytes) -> None:
    written = 0
    while written < len(data):
        piece = data[written : written + _PIECE]
        count = file.write(piece)
        if count == 0:
            raise OSError(errno.EIO, "the file accepts no more data")
        if count is not None:
            written += count
        elif isinstance(file, io.RawIOBase):
            time.sleep(_RETRY_SECONDS)
        else:  # Many simple writers take everything and return nothing.
            written += len(piece)


def can_seek(file: Any) -> bool:
    try:
        return bool(file.seekable())
    except AttributeError:  # Also from a member of a streamed tar file.
        return False


class RandomAccess:
    """A file that can seek, counted from where it stood at first."""

    def __init__(self, file: Any) -> None:
        self.position = 0
        self._file = file
        self._origin: int = file.tell()
        # Where the file stands, if that is known. A seek can be costly, even to the same place.
        self._file_position: int | None = 0

    def size(self) -> int:
        self._file_position = None
        return max(int(self._file.seek(0, io.SEEK_END)) - self._origin, 0)

    def read(self, count: int) -> bytes:
        data = self.read_at(self.position, count)
        self.position += len(data)
        return data

    def skip(self, count: int) -> None:
        self.position += count

    def read_at(self, position: int, count: int) -> bytes:
        """Read without changing `position`."""
        known, self._file_position = self._file_position, None
        if position != known:
            self._file.seek(self._origin + position)
        data = read_fully(self._file, count)
        self._file_position = position + len(data)
        return data


def join(pieces: Generator[bytes, None, None]) -> bytes:
    """Unlike `bytes.join`, this never holds the result twice."""
    joined = io.BytesIO()
    try:
        for piece in pieces:
            joined.write(piece)
            del piece
    finally:
        pieces.close()
    return joined.getvalue()


class BufferReader:
    """Reads a buffer as bytes in C order.

    Each piece is a copy, so that a thread which outlives Ctrl-C, or a traceback, does not keep
    the caller's mmap from closing, and a buffer that changes meanwhile cannot upset a model.
    """

    def __init__(self, data: Any) -> None:
        try:
            view = memoryview(data)
        except TypeError:
            advice = "; encode it first" if isinstance(data, str) else ""
            raise TypeError(f"data must be bytes-like, not {type(data).__name__}{advice}") from None
        with view:
            if view.format == "O":
                raise TypeError("data holds Python objects, not their bytes; serialize it first")
            flat = view.c_contiguous and view.nbytes > 0
            self._view = view.cast("B") if flat else memoryview(view.tobytes())
        self.size = len(self._view)
        self._position = 0

    def read(self, count: int) -> bytes:
        start = self._position
        self._position += count
        return self._view[start : self._position].tobytes()

    def skip(self, count: int) -> None:
        self._position += count

    def rewind(self) -> None:
        self._position = 0

    def __enter__(self) -> BufferReader:
        return self

    def __exit__(self, *_: object) -> None:
        self._view.release()
