"""An archive's data as a stream of bytes and lines.

`io.BufferedReader` could serve those, but it drops what it has gathered when a read fails.
"""

from __future__ import annotations

import io
import math
import operator
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from ctxtree._compression.buffers import appended
from ctxtree._compression.catalog import Catalog
from ctxtree._compression.decoding import Decoder
from ctxtree._compression.guards import REENTRANT, UNFINISHED
from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource, can_seek
from ctxtree._native.frame import CtzError, Section

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_PIECE = io.DEFAULT_BUFFER_SIZE


def open_reader(file: Any, options: Options) -> Reader:
    source = FileSource(file, can_seek(file))
    return (_SeekingReader if source.is_seekable else _SequentialReader)(source, options)


class Reader:
    """Serves reads from one decoded block at a time. A read that fails takes nothing."""

    is_seekable = False

    def __init__(self, options: Options) -> None:
        self._scheduler: Scheduler[bytes] = Scheduler(options)
        self._is_loading = False
        self._show(b"", 0)

    def read(self, size: int | None) -> bytes:
        data = self._window.read(size)
        if len(data) == size:
            return data
        if size is not None and operator.index(size) < -1:
            self._window.seek(-len(data), io.SEEK_CUR)
            raise ValueError("read length must be non-negative or -1")
        return self._gather(data, size, io.BytesIO.read)

    def readline(self, size: int | None) -> bytes:
        line = self._window.readline(size)
        if line[-1:] == b"\n":
            return line
        return self._gather(line, size, io.BytesIO.readline)

    def read1(self, size: int) -> bytes:
        size = _PIECE if operator.index(size) < 0 else size
        # The text layer asks for a piece at a time, which says nothing of what its caller wants.
        wanted = size if size > _PIECE else 1
        while not (data := self._window.read(size)) and size and self._load(wanted):
            pass
        return data

    def unread(self, data: bytes) -> None:
        """Take back the bytes that were read last."""
        self._put_back(data, self.tell() - len(data))

    def readlines(self, hint: int | None) -> list[bytes]:
        lines, start = [], self.tell()
        try:
            while line := self.readline(-1):
                lines.append(line)
                if hint and 0 < hint < self.tell() - start:
                    break
        except BaseException:
            self._put_back(b"".join(lines), start)
            raise
        return lines

    def peek(self) -> bytes:
        self.unread(data := self.read1(_PIECE))
        return data

    def readinto(self, buffer: WriteableBuffer) -> int:
        count = self._window.readinto(buffer)
        with memoryview(buffer) as view:
            if count == view.nbytes:
                return count
            start = self.tell() - count
            with view.cast("B") as target:
                try:
                    while count < len(target) and self._load(len(target) - count):
                        count += self._window.readinto(target[count:])
                except BaseException:
                    self._put_back(target[:count].tobytes(), start)
                    raise
        return count

    def tell(self) -> int:
        return self._start + self._window.tell()

    def seek(self, offset: int, whence: int) -> int:
        raise io.UnsupportedOperation("the underlying file cannot seek")

    def close(self) -> None:
        self._check_idle()
        self._scheduler.cancel()
        self._show(b"", self._end)

    def _gather(
        self, first: bytes, size: int | None, read: Callable[[io.BytesIO, int], bytes]
    ) -> bytes:
        """Go on with a read or a line that began with `first`."""
        limit = math.inf if size is None or (size := operator.index(size)) < 0 else size
        is_line = read is io.BytesIO.readline
        data, start = appended(io.BytesIO(), first), self.tell() - len(first)
        try:
            while (missing := limit - data.tell()) and self._load(1 if is_line else missing):
                piece = read(self._window, -1 if missing == math.inf else int(missing))
                data = appended(data, piece)
                if is_line and piece[-1:] == b"\n":
                    break
                del piece
        except BaseException:
            self._put_back(data.getvalue(), start)
            raise
        return data.getvalue()

    def _put_back(self, data: bytes, start: int) -> None:
        """Return to `start`. `data` begins there, and reaches at least to the window."""
        if start < self._start:
            self._show(data[: self._start - start] + self._window.getvalue(), start)
        else:
            self._window.seek(start - self._start)

    def _show(self, data: bytes, start: int, position: int | None = None) -> None:
        """Serve `data`, which begins at `start`. After a seek, `position` may lie beyond it."""
        window = io.BytesIO(data)
        window.seek(0 if position is None else position - start)
        self._window, self._start, self._end = window, start, start + len(data)

    def _load(self, wanted: float) -> bool:
        """Go on to the next block, if there is one. `wanted` more bytes will be read."""
        self._check_idle()
        position = self.tell()
        self._show(b"", self._end, position)
        self._is_loading = True
        try:
            return self._load_block(wanted)
        finally:
            self._is_loading = False

    def _load_block(self, wanted: float) -> bool:
        raise NotImplementedError

    def _check_idle(self) -> None:
        if self._is_loading:
            raise RuntimeError(REENTRANT)


class _SequentialReader(Reader):
    """Reads a file that cannot seek."""

    def __init__(self, source: FileSource, options: Options) -> None:
        super().__init__(options)
        self._decoder = Decoder(source, options)

    def _load_block(self, wanted: float) -> bool:
        # An exception from a signal handler can strike while a block is changing hands.
        if self._end + self._scheduler.data_size() != self._decoder.reader.walker.data_size:
            raise ValueError(UNFINISHED)
        block = self._scheduler.next(self._decoder.steps())
        if block is not None:
            self._show(block, self._end)
        return block is not None


class _SeekingReader(Reader):
    """Reads a file that can seek. After a fault, the other blocks can still be read.

    From the start of the file it decodes ahead on every thread. After a seek it looks ahead
    only as far as it has read since, so a short read decodes just the blocks that it touches.
    """

    is_seekable = True

    def __init__(self, source: FileSource, options: Options) -> None:
        super().__init__(options)
        self._catalog = Catalog(source, options)
        self._run_start = -math.inf
        # Of the block after the window. The scheduler holds those from it on.
        self._number = 0

    def seek(self, offset: int, whence: int) -> int:
        self._check_idle()
        offset, whence = operator.index(offset), operator.index(whence)
        if whence == io.SEEK_CUR:
            offset += self.tell()
        elif whence == io.SEEK_END:
            offset += self._catalog.find()[1]
        elif whence != io.SEEK_SET:
            raise ValueError(f"whence must be 0, 1 or 2, not {whence}")
        offset = max(offset, 0)
        if self._start <= offset <= self._end:
            self._window.seek(offset - self._start)
            return offset
        number, start = self._catalog.find(offset)
        if number == len(self._catalog.blocks):
            offset = start
        if 0 <= number - self._number < len(self._scheduler):
            self._scheduler.cancel(number - self._number)
        else:
            self._scheduler.cancel()
            self._run_start = offset
        self._number = number
        self._show(b"", start, offset)
        return offset

    def _load_block(self, wanted: float) -> bool:
        position = self.tell()
        horizon = position + wanted + max(position - self._run_start, 0)
        number, start = self._number, self._end
        try:
            block = self._scheduler.next(self._steps(horizon, is_needed=True))
            if block is None:
                return False
            self._show(block, start, position)
            self._number = number + 1
            ahead = self._steps(horizon, is_needed=False)
            while self._scheduler.advance(ahead):
                pass
        except BaseException:
            self._number = number + (self._end > start)
            self._scheduler.cancel()
            raise
        return True

    def _steps(self, horizon: float, is_needed: bool) -> Iterator[Job]:
        """The blocks that start before `horizon`, and in any case one that `is_needed`."""

        def is_ahead() -> bool:
            return bool(self._scheduler) or not is_needed

        def next_block() -> Section | None:
            if is_ahead() and self._end + self._scheduler.data_size() >= horizon:
                return None
            return self._catalog.header(self._number + len(self._scheduler))

        try:
            yield from map(self._catalog.job, iter(next_block, None))
        except CtzError:
            if not is_ahead():  # Else it comes again in its turn, unless the file has grown.
                raise
