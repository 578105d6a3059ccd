"""The caller's buffers as a source of bytes, and results joined into one."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from typing import Any, Self


class BufferSource:
    """Reads any buffer as bytes in C order.

    A piece of `bytes` is a view. A piece of anything else is a copy, so that a thread which
    outlives Ctrl-C, or a traceback, does not keep the caller's mmap from closing, and a buffer
    that changes meanwhile cannot upset a model.
    """

    def __init__(self, data: Any) -> None:
        self._view = memoryview(data) if type(data) is bytes else _flat_view(data)
        self._is_frozen = type(self._view.obj) is bytes
        self.size = len(self._view)
        self.position = 0

    def peek(self, count: int) -> bytes | memoryview:
        piece = self._view[self.position : self.position + count]
        if self._is_frozen:
            return piece
        with piece:
            return piece.tobytes()

    def skip(self, count: int) -> None:
        self.position += count

    def read(self, count: int) -> bytes | memoryview:
        piece = self.peek(count)
        self.position += len(piece)
        return piece

    def read_at(self, position: int, count: int) -> bytes | memoryview:
        self.position = position
        return self.peek(count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._view.release()


def _flat_view(data: Any) -> memoryview:
    with _view_of(data) as view:
        # In the format of a structure, names stand between colons.
        if "O" in view.format and "O" in "".join(view.format.split(":")[::2]):
            raise _holds_objects()
        if view.c_contiguous and view.nbytes > 0:
            return view.cast("B")
        # Pickle hands over the memory of an array, and restores its order itself.
        if view.f_contiguous and type(data).__name__ == "PickleBuffer":
            return memoryview(view.tobytes("F"))
        return memoryview(view.tobytes())


def _view_of(data: Any) -> memoryview:
    numpy = sys.modules.get("numpy")
    is_array = numpy is not None and isinstance(data, numpy.ndarray | numpy.generic)
    if is_array and data.dtype.hasobject:
        raise _holds_objects()
    try:
        return memoryview(data)
    except TypeError:
        advice = "; encode it first" if isinstance(data, str) else ""
        raise TypeError(f"data must be bytes-like, not {type(data).__name__}{advice}") from None
    except ValueError:
        if numpy is None or not is_array:
            raise
        # The buffer protocol cannot describe dates and durations.
        return memoryview(numpy.ascontiguousarray(data).ravel().view("u1"))


def _holds_objects() -> TypeError:
    return TypeError("data holds Python objects, not their bytes; serialize it first")


def appended(data: io.BytesIO, piece: bytes) -> io.BytesIO:
    """`data` with one more piece at its end. A first piece is shared, not copied."""
    if data.tell():
        data.write(piece)
    else:
        data = io.BytesIO(piece)
        data.seek(0, io.SEEK_END)
    return data


def join(pieces: Iterator[bytes]) -> bytes:
    """Unlike `bytes.join`, this never holds the result twice. A single piece is not copied."""
    joined = appended(io.BytesIO(), next(pieces, b""))
    joined.writelines(pieces)
    return joined.getvalue()
