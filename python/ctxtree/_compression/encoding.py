"""Cuts data into the blocks of a frame, and ends the frame with their index."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from ctxtree._compression.arrays import Array, ArrayFinder
from ctxtree._compression.buffers import BufferSource
from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.sections import ByteSource
from ctxtree._compression.tasks import Job
from ctxtree._native import block as native
from ctxtree._native import cutter
from ctxtree._native.copies import Matcher
from ctxtree._native.index import FrameIndex

Encoded = tuple[bytes, bytes]
"""A block's section, and its facts for the index."""


class Member(NamedTuple):
    """Where a block stands among those of its frame."""

    offset: int
    ends_in_record: bool
    ends_early: bool


class Linked(NamedTuple):
    """What a block of a frame with a window or a reference may copy from, and what it does."""

    window: int
    reference_id: tuple[int, int] | None
    matched: tuple[int, bytes, bytes] | None


def encoding_steps(
    source: ByteSource, options: Options, arrays: list[Array] | None = None
) -> Iterator[Job]:
    """A job for each block of one frame. Their results go through `with_index`."""
    return Cutter(options, arrays).jobs(source, ends_frame=True)


def with_index(blocks: Iterable[Encoded]) -> Iterator[bytes]:
    index = FrameIndex()
    yield from _listed(blocks, index)
    if end_mark := index.finish():
        yield end_mark


class _Pending(io.BytesIO):
    def __del__(self) -> None:
        """Stay open: the collector may finalize this before the file that is to write it."""


class Cutter:
    """Cuts one frame's data between records, and alike in whatever pieces it arrives."""

    def __init__(self, options: Options, arrays: list[Array] | None = None) -> None:
        self.pending = _Pending()
        self.offset = 0
        self.block_size = options.block_size
        self._options = options
        self._records = cutter.Cutter()
        self._arrays = ArrayFinder(arrays)
        self._matcher: Matcher | None = None
        self.in_search: tuple[bytes | memoryview, Member | None, list[Array]] | None = None
        """A block that was cut, but whose search for copies Ctrl-C has stopped."""

    def jobs(
        self, source: ByteSource, *, ends_block: bool = False, ends_frame: bool = False
    ) -> Iterator[Job]:
        """Take all that `source` has. What fills no block stays pending, unless the block ends."""
        if self.in_search:
            yield self._job(*self.in_search)
        is_full = True
        while is_full:
            held = self.pending.tell()
            window = source.peek(self.block_size - held)
            is_full = held + len(window) == self.block_size
            if not (is_full or ends_block or ends_frame):
                source.skip(self.pending.write(window))
                return
            if held:
                self.pending.write(window)
                window, self.pending = self.pending.getvalue(), _Pending()
            if is_full and self._needs_double(window):
                source.skip(self.pending.write(window) - held)
                self.block_size *= 2
                continue
            is_sole = ends_frame and not (is_full or self.offset)
            if not (window or is_sole):
                return
            block, member = (window, None) if is_sole else self._cut(window, is_full)
            self.offset += len(block)
            self.pending.write(window[len(block) : held])
            source.skip(max(len(block) - held, 0))
            yield self._job(block, member, self._arrays.advance(block))
            del block, window  # Or they would stay in memory while the next is read.

    def _needs_double(self, window: bytes | memoryview) -> bool:
        """Whether the frame starts in UTF-16, which needs twice the bytes to hold as much text."""
        options, size = self._options, len(window)
        if self.offset or size > options.block_size or not options.has_default_block_size:
            return False
        text_size = native.model_input_bound(window)
        is_linked = bool(options.window or options.reference)
        memory = _memory(options, 2 * size, 2 * text_size, is_linked) + _held(options.window)
        return text_size > size and (options.memlimit is None or memory <= options.memlimit)

    def _job(self, block: bytes | memoryview, member: Member | None, arrays: list[Array]) -> Job:
        options, reference = self._options, self._options.reference
        window = 0 if member is None else options.window
        if not (window or reference):
            return encoding_job(block, member, arrays, options)
        if self._matcher is None:
            self._matcher = Matcher(
                window, None if reference is None else reference.data, options.level
            )
        self.in_search = block, member, arrays
        linked = Linked(window, reference.id if reference else None, self._matcher.search(block))
        self.in_search = None
        self._matcher.keep(block)
        return encoding_job(block, member, arrays, options, linked)

    def _cut(self, window: bytes | memoryview, is_full: bool) -> tuple[bytes | memoryview, Member]:
        records = self._records
        if not is_full:
            records.advance(window)
        elif (size := records.cut(window)) < len(window):
            window = memoryview(window)[:size]
        return window, Member(self.offset, records.is_in_record, ends_early=not is_full)


class Encoder:
    """Keeps blocks in flight between the calls that bring their data.

    Each method yields the sections that are to be written, and must be run to its end.
    """

    def __init__(self, options: Options) -> None:
        self.scheduler: Scheduler[Encoded] = Scheduler(options)
        self._options = options
        self._cutter, self._index = Cutter(options), FrameIndex()
        self._in_earlier_frames: int | None = None

    @property
    def size(self) -> int:
        """The bytes taken so far."""
        return (self._in_earlier_frames or 0) + self._cutter.offset + self._cutter.pending.tell()

    def keep(self, data: bytes) -> bool:
        """Take `data` in place of `feed`, if there is nothing else to do. Most writes end here."""
        pending = self._cutter.pending
        if pending.tell() + len(data) >= self._cutter.block_size or self.scheduler.has_result():
            return False
        pending.write(data)
        return True

    def feed(self, source: ByteSource) -> Iterator[bytes]:
        """Take all that `source` has, and yield the sections that are ready."""
        return self._run(self._cutter.jobs(source), drain=False)

    def sync(self) -> Iterator[bytes]:
        """Cut the block short, and yield all that was taken so far."""
        return self._run(self._cutter.jobs(BufferSource(b""), ends_block=True))

    def finish(self) -> Iterator[bytes]:
        """Yield the rest of the frame. More data would start another."""
        if self.size != self._in_earlier_frames:
            yield from self._run(self._cutter.jobs(BufferSource(b""), ends_frame=True))
        if end_mark := self._index.finish():
            yield end_mark
        self._in_earlier_frames = self.size
        self._cutter, self._index = Cutter(self._options), FrameIndex()

    def resume(self) -> bool:
        """After an exception: whether the frame can go on, as after a wait or a search."""
        was_waiting, self.scheduler.is_waiting = self.scheduler.is_waiting, False
        return was_waiting or self._cutter.in_search is not None

    def _run(self, jobs: Iterator[Job], drain: bool = True) -> Iterator[bytes]:
        return _listed(self.scheduler.results(jobs, drain=drain), self._index)


def encoding_job(
    block: bytes | memoryview,
    member: Member | None,
    arrays: list[Array],
    options: Options,
    linked: Linked | None = None,
) -> Job:
    """Every block is encoded through this. `member` is None for all of a frame's data."""
    needs = partial(_memory, options, len(block), is_linked=bool(linked))
    memory, held = needs(native.model_input_bound(block)), _held(linked.window if linked else 0)
    is_low_on_memory = options.memlimit is not None and held + memory > options.memlimit
    if is_low_on_memory:
        memory = min(memory, needs(len(block), is_low=True))
    smaller = "window, level or block size" if held else "level or block size"
    options.check_memory(held + memory, f"raise it, or choose a lower {smaller}")
    arguments, is_sole = (options.level, member, is_low_on_memory), member is None
    encode = partial(native.encode_block, linked=linked) if linked else native.encode_block
    encode = partial(encode, arrays=arrays) if arrays else encode
    sizes = len(block), memory, is_sole
    return Job(encode, block, arguments, *sizes, dictionary=options.dictionary)


def _memory(
    options: Options, size: int, text_size: int, is_linked: bool, is_low: bool = False
) -> int:
    """What it takes to encode a block, of which the model is given at most `text_size` bytes."""
    of_model = native.encoder_memory(
        options.level, text_size, options.dictionary is not None, is_low
    )
    return of_model + size * ((text_size > size) + is_linked)


def _held(window: int) -> int:
    """The window grows to its size, and its anchors take less than a tenth more."""
    return window * 11 // 10


def _listed(blocks: Iterable[Encoded], index: FrameIndex) -> Iterator[bytes]:
    for section, facts in blocks:
        index.add(section, facts)
        yield section
        del section
