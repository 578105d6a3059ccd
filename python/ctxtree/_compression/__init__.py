"""`compress` and `decompress`: whole buffers, through the steps that `ctz` uses too."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ctxtree._compression.buffers import BufferSource, join
from ctxtree._compression.decoding import check_memory, decoding_job
from ctxtree._compression.encoding import encoding_steps, with_index
from ctxtree._compression.options import DEFAULT_LEVEL, Options, checked_options, integer
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.sections import SectionReader
from ctxtree._native.frame import CtzError, Section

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
    options = checked_options(level, block_size=block_size, threads=threads, executor=executor)
    scheduler: Scheduler[bytes] = Scheduler(options)
    with BufferSource(data) as source, scheduler:
        return join(with_index(scheduler.results(encoding_steps(source.read, options))))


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
    options = checked_options(threads=threads, memlimit=memlimit, executor=executor)
    scheduler: Scheduler[bytes] = Scheduler(options)
    with BufferSource(data) as source, scheduler:
        jobs = (
            decoding_job(block, source.read_at(block.position, block.length), options)
            for block in _checked_blocks(source, max_output, options)
        )
        return join(scheduler.results(jobs))


def _checked_blocks(
    source: BufferSource, max_output: int | None, options: Options
) -> list[Section]:
    """Refuse a bomb, a cut or a forged index before any block is decoded."""
    blocks, reader = [], SectionReader(source)
    for section in reader:
        if max_output is not None and (output := section.start + section.size) > max_output:
            raise CtzError(
                f"the archive holds at least {output} bytes, above max_output={max_output}"
            )
        check_memory(section, options)
        reader.skip(section)
        if section.is_block:
            blocks.append(section)
    return blocks
