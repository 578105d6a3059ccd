"""An archive's data as a raw stream, for `io.BufferedReader` to serve lines and small reads."""

from __future__ import annotations

import io
import math
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

from ctxtree._compression.catalog import Catalog
from ctxtree._compression.streams import (
    Fuse,
    RecordReader,
    check_decoder_memory,
    decoding_job,
    decoding_jobs,
)
from ctxtree._compression.transfer import can_seek, read_fully
from ctxtree._compression.workers import Queue, Workers
from ctxtree._native.frame import CtzError, Record

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_BUFFER_SIZE = 1 << 13


def open_reader(file: Any, workers: Workers) -> io.BufferedReader[Any]:
    raw = _SeekingReader(file, workers) if can_seek(file) else _PipeReader(file, workers)
    return io.BufferedReader(raw, _BUFFER_SIZE)


class _BlockReader(io.RawIOBase):
    """Serves reads from one decoded block at a time."""

    def __init__(self) -> None:
        self._position = 0
        self._block = b""
        self._block_start = 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: WriteableBuffer) -> int:
        with memoryview(buffer) as target:
            # A request that only fills the buffer says nothing of what the caller wants.
            piece = self._peek(len(target) if len(target) > _BUFFER_SIZE else 1)[: len(target)]
            target[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)

    def readall(self) -> bytes:
        data = io.BytesIO()
        while count := data.write(self._peek(math.inf)):
            self._position += count
        return data.getvalue()

    def close(self) -> None:
        self._block = b""
        super().close()

    def _peek(self, wanted: float) -> memoryview:
        """The rest of the block at this position; empty at the end of the archive."""
        while self._position >= (end := self._block_start + len(self._block)):
            self._block, self._block_start = b"", end
            if not self._load_block(wanted):
                break
        return memoryview(self._block)[self._position - self._block_start :]

    def _load_block(self, wanted: float) -> bool:
        """Decode the block at `_block_start`, if there is one. `wanted` bytes will be read."""
        raise NotImplementedError


class _PipeReader(_BlockReader):
    """Reads a file that cannot seek."""

    def __init__(self, file: Any, workers: Workers) -> None:
        super().__init__()
        self._blocks = _blocks_of_pipe(file, workers)
        self._fuse = Fuse()

    def close(self) -> None:
        self._blocks.close()
        super().close()

    def _load_block(self, wanted: float) -> bool:
        with self._fuse:
            block = next(self._blocks, None)
            self._block = block or b""
        return block is not None


def _blocks_of_pipe(file: Any, workers: Workers) -> Generator[bytes, None, None]:
    """Each frame is delivered before the next is awaited: its sender may want an answer first."""
    reader = RecordReader(lambda count: read_fully(file, count))

    def frame_from(record: Record | None) -> Iterator[Record]:
        while record is not None:
            yield record
            record = None if record.ends_frame else reader.next_header()

    for first in reader:
        yield from workers.run(decoding_jobs(frame_from(first), reader.take, workers.memlimit))


class _SeekingReader(_BlockReader):
    """Reads a file that can seek. After a fault, the other blocks can still be read.

    From the start of the file it decodes ahead on every thread. After a seek it looks ahead
    only as far as it has read since, so a short read decodes just the blocks that it touches.
    """

    def __init__(self, file: Any, workers: Workers) -> None:
        super().__init__()
        self._queue = Queue(workers)
        self._catalog = Catalog(file)
        self._memlimit = workers.memlimit
        self._run_start = -math.inf
        # The queue holds the blocks from this number on, and their data ends at `_queue_end`.
        self._number = 0
        self._queue_end = 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_CUR:
            offset += self._position
        elif whence == io.SEEK_END:
            offset += self._catalog.find(math.inf)[1]
        elif whence != io.SEEK_SET:
            raise ValueError(f"whence must be 0, 1 or 2, not {whence}")
        offset = max(offset, 0)
        if not self._block_start <= offset <= self._block_start + len(self._block):
            number, start = self._catalog.find(offset)
            if self._catalog.header(number) is None:
                offset = start
            if 0 <= number - self._number < len(self._queue):
                self._queue.cancel(number - self._number)
            else:
                self._queue.cancel()
                self._run_start = offset
            self._number, self._block, self._block_start = number, b"", start
        self._position = offset
        return offset

    def close(self) -> None:
        self._queue.cancel()
        super().close()

    def _load_block(self, wanted: float) -> bool:
        horizon = self._position + wanted + max(self._position - self._run_start, 0)
        try:
            if not self._queue:
                self._queue_end = self._block_start
                if not self._start_block():
                    return False
            while not self._queue.has_result():
                self._read_ahead(horizon)
                if not self._queue.has_result():
                    self._queue.wait()
            self._block, self._number = self._queue.take(), self._number + 1
            self._read_ahead(horizon)
        except BaseException:
            self._queue.cancel()
            raise
        return True

    def _read_ahead(self, horizon: float) -> None:
        try:
            while self._queue_end < horizon and self._queue.has_idle_thread():
                if not self._start_block():
                    break
        except CtzError:
            pass  # It comes again when the reading gets there.

    def _start_block(self) -> bool:
        """Queue one more block, unless the archive has ended or memory is short."""
        number = self._number + len(self._queue)
        record = self._catalog.header(number)
        if record is None or not self._queue.can_hold(record.memory):
            return False
        check_decoder_memory(record, self._memlimit)
        self._queue.start(decoding_job(record, self._catalog.read(number)))
        self._queue_end += record.size
        return True
