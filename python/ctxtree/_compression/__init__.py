"""`compress` and `decompress`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ctxtree._compression.dictionary import Dictionary, loaded
from ctxtree._compression.options import DEFAULT_LEVEL, checked_options, integer
from ctxtree._compression.whole import compress_buffer, decompress_buffer

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer
    from numpy.typing import NDArray

# To check the settings would add a tenth to the time of a short record.
_DEFAULTS = (DEFAULT_LEVEL, 0, None, None)


def compress(
    data: ReadableBuffer | NDArray[Any],
    level: int = DEFAULT_LEVEL,
    *,
    threads: int = 0,
    block_size: int | None = None,
    executor: Executor | None = None,
    dictionary: Dictionary | None = None,
) -> bytes:
    """Return `data`, which is any buffer, as a .ctz archive.

    `level` runs from 1 (fastest) to 9 (smallest). The data is cut into independent blocks of
    `block_size` bytes (by default the level's own), and `threads` of them are compressed at a
    time: 0 means as many as the cores and the memory allow. An `executor` takes the place of
    local threads. A `dictionary` makes small data far smaller, and is then needed to restore it.
    The result depends only on the data, the level, the block size and the dictionary.
    """
    if isinstance(dictionary, Dictionary) and (level, threads, block_size, executor) == _DEFAULTS:
        return compress_buffer(data, dictionary._defaults)
    options = checked_options(
        level,
        block_size=block_size,
        threads=threads,
        executor=executor,
        dictionary=loaded(dictionary),
    )
    return compress_buffer(data, options)


def decompress(
    data: ReadableBuffer | NDArray[Any],
    *,
    threads: int = 0,
    max_output: int | None = None,
    memlimit: int | None = None,
    executor: Executor | None = None,
    dictionary: Dictionary | None = None,
) -> bytes:
    """Return the contents of a .ctz archive, or of several written end to end.

    Raises `CtzError` if the data is damaged, truncated or foreign, if the result would pass
    `max_output` bytes, or if one block needs more than `memlimit` bytes of working memory.
    Both limits are tested before the memory is taken. `threads` and `executor` are as in
    `compress`; fewer threads run where `memlimit` would not hold them all. An archive that was
    made with a `dictionary` needs the same one here.
    """
    if max_output is not None:
        max_output = integer("max_output", max_output)
    if isinstance(dictionary, Dictionary) and (threads, memlimit, executor) == _DEFAULTS[1:]:
        return decompress_buffer(data, max_output, dictionary._defaults)
    options = checked_options(
        threads=threads, memlimit=memlimit, executor=executor, dictionary=loaded(dictionary)
    )
    return decompress_buffer(data, max_output, options)
