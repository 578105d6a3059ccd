"""Cuts data into the blocks of a frame, and ends the frame with their index."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.tasks import Job
from ctxtree._native import block as native
from ctxtree._native.dictionary import Loaded
from ctxtree._native.frame import Index

Read = Callable[[int], bytes | memoryview]
"""Returns as many bytes as it is asked for, and fewer only at the end of the input."""


def encoding_steps(read: Read, options: Options) -> Iterator[Job]:
    """A job for each block of one frame. Their results go through `with_index`."""
    offset, size = 0, options.block_size
    while size == options.block_size:
        block = read(options.block_size)
        size = len(block)
        if size or not offset:
            is_sole = not offset and size < options.block_size
            yield encoding_job(block, None if is_sole else offset, options)
        offset += size
        del block  # Or it would stay in memory while the next is read.


def with_index(blocks: Iterable[bytes]) -> Iterator[bytes]:
    index = Index()
    yield from _listed(blocks, index)
    if end_mark := index.finish():
        yield end_mark


class _Block(io.BytesIO):
    def __del__(self) -> None:
        """Stay open: the collector may finalize this before the file that is to write it."""


class Encoder:
    """For data that arrives in pieces: the same frame, however they are cut, unless `sync` is used.

    Each method yields the sections that are to be written, and must be run to its end.
    """

    def __init__(self, options: Options) -> None:
        self.scheduler: Scheduler[bytes] = Scheduler(options)
        self._options = options
        self._index = Index()
        self._block = _Block()
        self._offset = 0
        self._in_earlier_frames: int | None = None

    @property
    def size(self) -> int:
        """The bytes taken so far."""
        return (self._in_earlier_frames or 0) + self._offset + self._block.tell()

    def keep(self, data: bytes) -> bool:
        """Take `data` in place of `feed`, if there is nothing else to do. Most writes end here."""
        block = self._block
        if block.tell() + len(data) >= self._options.block_size:
            return False
        if self.scheduler.has_result():
            return False
        block.write(data)
        return True

    def feed(self, read: Read) -> Iterator[bytes]:
        """Take all that `read` has, and yield the sections that are ready."""
        return self._run(iter(lambda: self._fill_block(read), None), drain=False)

    def sync(self) -> Iterator[bytes]:
        """Cut the block short, and yield all that was taken so far."""
        return self._run(self._last_block(may_be_sole=False))

    def finish(self) -> Iterator[bytes]:
        """Yield the rest of the frame. More data would start another."""
        yield from self._run(self._last_block(may_be_sole=True))
        if end_mark := self._index.finish():
            yield end_mark
        self._in_earlier_frames, self._offset, self._index = self.size, 0, Index()

    def resume(self) -> bool:
        """After an exception: whether it only ended a wait, so that the frame can go on."""
        was_waiting, self.scheduler.is_waiting = self.scheduler.is_waiting, False
        return was_waiting

    def _run(self, jobs: Iterator[Job], drain: bool = True) -> Iterator[bytes]:
        return _listed(self.scheduler.results(jobs, drain=drain), self._index)

    def _fill_block(self, read: Read) -> Job | None:
        size = self._options.block_size
        piece = read(size - self._block.tell())
        if len(piece) == size:
            return self._job(piece, is_sole=False)
        self._block.write(piece)
        return self._job(self._block.getvalue(), False) if self._block.tell() == size else None

    def _last_block(self, may_be_sole: bool) -> Iterator[Job]:
        is_sole = may_be_sole and not self._offset
        if self._block.tell() or (is_sole and self._in_earlier_frames is None):
            yield self._job(self._block.getvalue(), is_sole)

    def _job(self, block: bytes | memoryview, is_sole: bool) -> Job:
        job = encoding_job(block, None if is_sole else self._offset, self._options)
        self._block, self._offset = _Block(), self._offset + len(block)
        return job


def encoding_job(block: bytes | memoryview, offset: int | None, options: Options) -> Job:
    """Every block is encoded through this. `offset` is None for a sole block."""
    needs = partial(
        native.encoder_memory, options.level, len(block), options.dictionary is not None
    )
    memory = needs(False)
    is_frugal = options.memlimit is not None and memory > options.memlimit
    if is_frugal:
        memory = min(memory, needs(True))
    options.check_memory(memory, "raise it, or choose a lower level or block size")
    arguments, is_sole = (options.level, is_frugal, offset), offset is None
    return Job(_encode, block, arguments, len(block), memory, is_sole, None, options.dictionary)


def _encode(
    block: bytes | memoryview,
    level: int,
    is_frugal: bool,
    offset: int | None,
    cancel: native.Cancel | None = None,
    dictionary: Loaded | None = None,
) -> bytes:
    cancel = cancel or native.Cancel()
    return native.encode_block(block, level, offset, cancel, dictionary, is_frugal)


def _listed(sections: Iterable[bytes], index: Index) -> Iterator[bytes]:
    for section in sections:
        index.add(section)
        yield section
        del section
