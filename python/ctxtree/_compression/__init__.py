"""`compress` and `decompress`: whole buffers, through the streams that `ctz` uses too."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ctxtree._compression.arguments import checked_coding, checked_workers, integer
from ctxtree._compression.streams import (
    DEFAULT_LEVEL,
    RecordReader,
    check_decoder_memory,
    compress_stream,
    decompress_stream,
)
from ctxtree._compression.transfer import BufferReader, join
from ctxtree._native.frame import CtzError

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
    level, block_size = checked_coding(level, block_size)
    workers = checked_workers(threads, None, executor)
    with BufferReader(data) as source:
        return join(compress_stream(source.read, level, block_size, workers))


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
        max_output = integer("max_output", max_output)
    workers = checked_workers(threads, memlimit, executor)
    with BufferReader(data) as source:
        _check_headers(source, max_output, workers.memlimit)
        source.rewind()
        return join(decompress_stream(source.read, workers))


def _check_headers(source: BufferReader, max_output: int | None, memlimit: int | None) -> None:
    """Refuse a bomb, a cut or a forged index before any block is decoded."""
    reader = RecordReader(source.read)
    output = 0
    for record in reader:
        output += record.size
        if max_output is not None and output > max_output:
            raise CtzError(
                f"the archive holds at least {output} bytes, above max_output={max_output}"
            )
        check_decoder_memory(record, memlimit)
        reader.skip(record, source.skip)
