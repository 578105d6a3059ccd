"""`Compressor` and `Decompressor`: the codec for data that arrives in pieces."""

from __future__ import annotations

import io
import operator
import sys
import threading
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

from ctxtree._compression.arguments import checked_coding, checked_workers
from ctxtree._compression.streams import (
    DEFAULT_LEVEL,
    Encoder,
    Fuse,
    Uncopyable,
    check_decoder_memory,
    decoding_jobs,
)
from ctxtree._compression.transfer import BufferReader, join
from ctxtree._native import frame
from ctxtree._native.frame import Record

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer
    from numpy.typing import NDArray


class Compressor(Uncopyable):
    """Compresses pieces of data into one frame, like `lzma.LZMACompressor`.

    The results of all calls, joined, are what `ctxtree.compress` gives for the whole data, and
    the arguments are as there. `memlimit` is as in `ctxtree.decompress`.
    """

    def __init__(
        self,
        level: int = DEFAULT_LEVEL,
        *,
        threads: int = 0,
        block_size: int | None = None,
        memlimit: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        workers = checked_workers(threads, memlimit, executor)
        self._encoder = Encoder(*checked_coding(level, block_size), workers)
        self._flushed = False
        self._fuse = Fuse()
        self._lock = threading.RLock()

    def compress(self, data: ReadableBuffer | NDArray[Any], /) -> bytes:
        """Take `data`, and return the part of the archive that is ready, which is often none."""
        with self._lock, BufferReader(data) as source:
            return self._run(self._encoder.feed(source.read))

    def flush(self) -> bytes:
        """Return the rest of the archive. The compressor cannot be used afterwards."""
        with self._lock:
            rest = self._run(self._encoder.finish())
            self._flushed = True
            return rest

    def _run(self, records: Generator[bytes, None, None]) -> bytes:
        if self._flushed:
            raise ValueError("the Compressor has been flushed")
        with self._fuse:
            try:
                return join(records)
            except BaseException:
                self._encoder.cancel()
                raise


class Decompressor(Uncopyable):
    """Decompresses one frame from pieces of it, like `lzma.LZMADecompressor`.

    The arguments are as in `ctxtree.decompress`. A cut archive raises nothing here: `eof` stays
    false. Another frame may follow in `unused_data`, and needs a decompressor of its own.
    """

    def __init__(
        self, *, threads: int = 0, memlimit: int | None = None, executor: Executor | None = None
    ) -> None:
        self._workers = checked_workers(threads, memlimit, executor)
        self._input = _FrameInput(self._workers.memlimit)
        self._blocks: Iterator[bytes] | None = None
        self._block = b""
        self._returned = 0
        self._eof = False
        self._needs_input = True
        self._fuse = Fuse()
        self._lock = threading.RLock()

    @property
    def eof(self) -> bool:
        """Whether the frame has ended, and all its data has been returned."""
        return self._eof

    @property
    def needs_input(self) -> bool:
        """Whether `decompress` must be given more before it can return more."""
        return self._needs_input

    @property
    def unused_data(self) -> bytes:
        """What followed the frame, once `eof` is true."""
        return bytes(self._input.buffer) if self._eof else b""

    def decompress(self, data: ReadableBuffer | NDArray[Any], max_length: int = -1) -> bytes:
        """Take `data`, and return the contents of the blocks that are now whole and verified.

        If `max_length` is not negative, return at most that many bytes and keep the rest for
        later calls. Raises `EOFError` after the end of the frame.
        """
        max_length = operator.index(max_length)
        with self._lock, BufferReader(data) as source:
            if self._eof:
                raise EOFError("the frame has ended; give unused_data to a new Decompressor")
            with self._fuse:
                self._input.buffer += source.read(source.size)
                return self._output(sys.maxsize if max_length < 0 else max_length)

    def _output(self, limit: int) -> bytes:
        output = io.BytesIO()
        while (more := self._has_output()) and (room := limit - output.tell()):
            self._returned += output.write(memoryview(self._block)[self._returned :][:room])
        self._eof = not more and self._input.ended
        self._needs_input = not (more or self._eof)
        return output.getvalue()

    def _has_output(self) -> bool:
        while self._returned == len(self._block):
            self._block, self._returned = b"", 0
            if self._blocks is None:
                if self._input.whole_record() is None:
                    return False
                records = iter(self._input.whole_record, None)
                jobs = decoding_jobs(records, self._input.take, self._workers.memlimit)
                self._blocks = self._workers.run(jobs)
            try:
                self._block = next(self._blocks)
            except StopIteration:
                self._blocks = None
        return True


class _FrameInput:
    """Collects pieces of one frame, and gives each record when it is whole."""

    def __init__(self, memlimit: int | None) -> None:
        self._memlimit = memlimit
        self.buffer = bytearray()
        self.ended = False
        self._walker = frame.Walker()
        self._next: Record | None = None

    def whole_record(self) -> Record | None:
        if self._next is None and not self.ended:
            self._next = self._walker.peek(bytes(self.buffer[: frame.MAX_HEADER_LENGTH]))
            if self._next is not None:
                check_decoder_memory(self._next, self._memlimit)
        return self._next if self._next and self._next.length <= len(self.buffer) else None

    def take(self, record: Record) -> bytes:
        whole = memoryview(self.buffer)[: record.length].tobytes()
        del self.buffer[: record.length]
        self._walker.advance(record, whole)
        self._next, self.ended = None, record.ends_frame
        return whole
