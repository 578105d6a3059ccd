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
    long: int = False,
    reference: ReadableBuffer | None = None,
) -> bytes:
    """Return `data` as a .ctz archive.

    The result does not depend on `threads` or `executor`.

    Args:
        data: Any buffer, such as `bytes`, an `mmap` or a NumPy array. Its bytes are read in C order
            (a `PickleBuffer`'s as they lie in memory); its dtype and shape guide the model,
            but are not kept. An array that holds Python objects raises `TypeError`.
        level: From 1 (fastest) to 9 (smallest); 5 by default.
        threads: How many blocks are worked on at once. With 0, one for each core, as far as three
            quarters of the free memory holds them.
        block_size: The data is cut into independent blocks of at most this many bytes, which end
            where records do; by default the level's own. Smaller blocks give more threads work,
            need less memory, seek faster and lose less to damage, but compress less.
        executor: A `concurrent.futures` executor that works on the blocks in place of local
            threads. `threads` is then how many blocks are submitted at once.
        dictionary: Makes small data far smaller, and is then needed to restore it.
        long: Copy repeats from earlier blocks too: from the last GiB, or from a window of so many
            bytes. Writers and readers then hold that much data.
        reference: An earlier version of the data, as any buffer. What the two share is copied from
            it, so it is needed to restore the data.
    """
    is_usual = (level, threads, block_size, executor) == _DEFAULTS and long is False
    if isinstance(dictionary, Dictionary) and is_usual and reference is None:
        return compress_buffer(data, dictionary._defaults)
    options = checked_options(
        level,
        block_size=block_size,
        threads=threads,
        executor=executor,
        dictionary=loaded(dictionary),
        long=long,
        reference=reference,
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
    reference: ReadableBuffer | None = None,
) -> bytes:
    """Return the contents of a .ctz archive, or of several written end to end.

    Args:
        data: Any buffer.
        threads: As in `compress`.
        max_output: Refuse an archive that holds more bytes than this, before decoding any.
        memlimit: Bytes for the blocks being worked on and their models. Fewer threads run to keep
            within it, and a block that alone needs more is refused. It does not count the result,
            the reference, or one block that is read ahead.
        executor: As in `compress`.
        dictionary: The one that the archive was made with, if any.
        reference: Likewise.

    Raises:
        CtzError: The data is damaged, truncated or no archive, it passes a limit, or it needs
            another dictionary or reference.
    """
    if max_output is not None:
        max_output = integer("max_output", max_output)
    if (
        isinstance(dictionary, Dictionary)
        and reference is None
        and (threads, memlimit, executor) == _DEFAULTS[1:]
    ):
        return decompress_buffer(data, max_output, dictionary._defaults)
    options = checked_options(
        threads=threads,
        memlimit=memlimit,
        executor=executor,
        dictionary=loaded(dictionary),
        reference=reference,
    )
    return decompress_buffer(data, max_output, options)
