"""`Compressor` and `Decompressor`: the codec for data that arrives in pieces."""

from __future__ import annotations

import io
import operator
import sys
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ctxtree._compression.buffers import BufferSource, appended, join
from ctxtree._compression.decoding import check_memory, decoding_steps
from ctxtree._compression.dictionary import Dictionary, loaded
from ctxtree._compression.encoding import Encoder
from ctxtree._compression.guards import CallGuard, Uncopyable
from ctxtree._compression.history import History
from ctxtree._compression.options import DEFAULT_LEVEL, checked_options
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.sections import SectionReader
from ctxtree._native.frame import Section

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer
    from numpy.typing import NDArray


class Compressor(Uncopyable):
    """Compresses pieces of data into one archive, like `lzma.LZMACompressor`.

    The results of all calls, joined, are what `ctxtree.compress` gives for the whole data, unless
    `sync` was called. The arguments are as there, and `memlimit` as in `ctxtree.decompress`. But if
    one block needs more than `memlimit`, smaller models are tried first, which changes the archive.
    """

    def __init__(
        self,
        level: int = DEFAULT_LEVEL,
        *,
        threads: int = 0,
        block_size: int | None = None,
        memlimit: int | None = None,
        executor: Executor | None = None,
        dictionary: Dictionary | None = None,
        long: int = False,
        reference: ReadableBuffer | None = None,
    ) -> None:
        options = checked_options(
            level,
            block_size=block_size,
            threads=threads,
            memlimit=memlimit,
            executor=executor,
            dictionary=loaded(dictionary),
            long=long,
            reference=reference,
        )
        self._encoder = Encoder(options)
        self._flushed = False
        self._guard = CallGuard()
        self._lock = threading.RLock()

    def compress(self, data: ReadableBuffer | NDArray[Any], /) -> bytes:
        """Take `data`, and return the part of the archive that is ready, which is often none."""
        with self._lock:
            is_usable = not (self._flushed or self._guard.has_failed)
            if type(data) is bytes and is_usable and self._encoder.keep(data):
                return b""
            with BufferSource(data) as source:
                return self._run(self._encoder.feed(source))

    def sync(self) -> bytes:
        """Return enough of the archive that all the data so far can be read from it.

        The archive goes on. Each call ends a block, and the next one's model starts from nothing.
        """
        with self._lock:
            return self._run(self._encoder.sync())

    def flush(self) -> bytes:
        """Return the rest of the archive. The compressor cannot be used afterwards."""
        with self._lock:
            rest = self._run(self._encoder.finish())
            self._flushed = True
            return rest

    def _run(self, sections: Iterator[bytes]) -> bytes:
        if self._flushed:
            raise ValueError("the Compressor has been flushed")
        with self._guard:
            try:
                return join(sections)
            except BaseException:
                self._encoder.scheduler.cancel()
                raise


class Decompressor(Uncopyable):
    """Decompresses one archive from pieces of it, like `lzma.LZMADecompressor`.

    The arguments are as in `ctxtree.decompress`. A cut archive raises nothing here: `eof` stays
    false. Another archive may follow in `unused_data`, and needs a decompressor of its own.
    """

    def __init__(
        self,
        *,
        threads: int = 0,
        memlimit: int | None = None,
        executor: Executor | None = None,
        dictionary: Dictionary | None = None,
        reference: ReadableBuffer | None = None,
    ) -> None:
        self._options = checked_options(
            threads=threads,
            memlimit=memlimit,
            executor=executor,
            dictionary=loaded(dictionary),
            reference=reference,
        )
        self._scheduler: Scheduler[bytes] = Scheduler(self._options)
        self._history = History(self._options)
        self._input = _InputBuffer()
        self._reader = SectionReader(self._input)
        # Input of fewer bytes than this holds no whole section.
        self._awaited = 0
        self._has_ended = False
        self._block = b""
        self._returned = 0
        self._eof = False
        self._needs_input = True
        self._guard = CallGuard()
        self._lock = threading.RLock()

    @property
    def eof(self) -> bool:
        """Whether the archive has ended, and all its data has been returned."""
        return self._eof

    @property
    def needs_input(self) -> bool:
        """Whether `decompress` must be given more before it can return more."""
        return self._needs_input

    @property
    def unused_data(self) -> bytes:
        """What followed the archive, once `eof` is true."""
        return bytes(self._input.buffer) if self._eof else b""

    def decompress(self, data: ReadableBuffer | NDArray[Any], max_length: int = -1) -> bytes:
        """Take `data`, and return the contents of the blocks that are now whole and verified.

        If `max_length` is not negative, return at most that many bytes and keep the rest for
        later calls. Raises `EOFError` after the end of the archive.
        """
        max_length = operator.index(max_length)
        with self._lock, BufferSource(data) as source:
            if self._eof:
                raise EOFError("the frame has ended; give unused_data to a new Decompressor")
            with self._guard:
                self._input.buffer += source.read(source.size)
                try:
                    return self._output(sys.maxsize if max_length < 0 else max_length)
                except BaseException:
                    self._scheduler.cancel()
                    raise

    def __del__(self) -> None:
        if hasattr(self, "_scheduler"):
            self._scheduler.cancel()

    def _output(self, limit: int) -> bytes:
        output = io.BytesIO()
        while (more := self._has_output()) and (room := limit - output.tell()):
            piece = self._block[self._returned : self._returned + room]
            output, self._returned = appended(output, piece), self._returned + len(piece)
            del piece
        self._eof = not more and self._has_ended
        if self._eof:
            self._history.restart()
        self._needs_input = not (more or self._eof)
        return output.getvalue()

    def _has_output(self) -> bool:
        while self._returned == len(self._block):
            self._block, self._returned = b"", 0
            if not self._scheduler and len(self._input.buffer) < self._awaited:
                return False
            steps = decoding_steps(
                self._arrived(), self._reader.take, self._options, history=self._history
            )
            if (block := self._scheduler.next(steps)) is None:
                return False
            self._block = block
        return True

    def _arrived(self) -> Iterator[Section]:
        """The sections of the frame that have arrived whole."""
        while not self._has_ended and (section := self._reader.whole_header()) is not None:
            check_memory(section, self._options)
            if section.length > len(self._input.buffer):
                self._awaited = section.length
                return
            self._awaited, self._has_ended = 0, section.ends_frame
            yield section


class _InputBuffer:
    """The input that no block has taken yet."""

    def __init__(self) -> None:
        self.buffer = bytearray()

    def peek(self, count: int) -> bytes:
        return memoryview(self.buffer)[:count].tobytes()

    def skip(self, count: int) -> None:
        del self.buffer[:count]
