"""`compress` and `decompress`: whole buffers, through the streams that `ctz` uses too."""

from __future__ import annotations

import io
import operator
from collections.abc import Generator
from typing import TYPE_CHECKING, Any

from ctxtree._compression.streams import DEFAULT_LEVEL, compress_stream, decompress_stream
from ctxtree._compression.workers import Workers
from ctxtree._native.frame import MAX_BLOCK_SIZE

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer
    from numpy.typing import NDArray


def compress(
    data: ReadableBuffer | NDArray[Any],
    level: int = DEFAULT_LEVEL,
    *,
    threads: int = 0,
    block_size: int | None = None,
    executor: Executor | None = None,
) -> bytes:
    """Return `data`, which is any buffer, as a .ctz archive.

    `level` runs from 1 (fastest) to 9 (smallest). The data is cut into independent blocks of
    `block_size` bytes (by default the level's own), and `threads` of them are compressed at a
    time: 0 means as many as the cores and the memory allow. An `executor` takes the place of
    local threads. The result depends only on the data, the level and the block size.
    """
    level = _integer("level", level, 1, 9)
    if block_size is not None:
        block_size = _integer("block_size", block_size, 1, MAX_BLOCK_SIZE)
    workers = Workers(_integer("threads", threads), executor=executor)
    with _BufferReader(data) as source:
        return _join(compress_stream(source.read, level, block_size, workers))


def decompress(
    data: ReadableBuffer | NDArray[Any],
    *,
    threads: int = 0,
    max_output: int | None = None,
    memlimit: int | None = None,
    executor: Executor | None = None,
) -> bytes:
    """Return the contents of a .ctz archive, or of several written end to end.

    Raises `CtzError` if the data is damaged, truncated or foreign, if the result would pass
    `max_output` bytes, or if one block needs more than `memlimit` bytes of working memory.
    Both limits are tested before the memory is taken. `threads` and `executor` are as in
    `compress`; fewer threads run where `memlimit` would not hold them all.
    """
    if max_output is not None:
        max_output = _integer("max_output", max_output)
    if memlimit is not None:
        memlimit = _integer("memlimit", memlimit)
    workers = Workers(_integer("threads", threads), memlimit, executor)
    with _BufferReader(data) as source:
        return _join(decompress_stream(source.read, max_output, workers))


def _integer(name: str, value: int, least: int = 0, most: int | None = None) -> int:
    try:
        value = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}") from None
    if value < least or (most is not None and value > most):
        allowed = f"{least} or more" if most is None else f"from {least} to {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return value


def _join(pieces: Generator[bytes, None, None]) -> bytes:
    """Unlike `bytes.join`, this never holds the result twice."""
    joined = io.BytesIO()
    try:
        for piece in pieces:
            joined.write(piece)
            del piece
    finally:
        pieces.close()
    return joined.getvalue()


class _BufferReader:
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
        self._position = 0

    def read(self, count: int) -> bytes:
        start = self._position
        self._position += count
        return self._view[start : self._position].tobytes()

    def __enter__(self) -> _BufferReader:
        return self

    def __exit__(self, *_: object) -> None:
        self._view.release()
