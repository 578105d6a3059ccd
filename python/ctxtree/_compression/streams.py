"""The one path to the codec: cuts a stream into blocks or records, and hands them to workers.

The loops here delete a block as soon as it is passed on; a name left bound to it would keep
one more block in memory.
"""

import io
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NoReturn

from ctxtree._compression.workers import Job, Queue, Workers
from ctxtree._native import frame
from ctxtree._native.frame import Cancel, CtzError, Record

DEFAULT_LEVEL = 5

Read = Callable[[int], bytes]
"""Returns as many bytes as it is asked for, and fewer only at the end of the input."""


def compress_stream(
    read: Read, level: int, block_size: int | None, workers: Workers
) -> Generator[bytes, None, None]:
    """Yield the records of one frame."""
    encoder = Encoder(level, block_size, workers)
    try:
        yield from encoder.feed(read)
        yield from encoder.finish()
    finally:
        encoder.cancel()


def decompress_stream(read: Read, workers: Workers) -> Generator[bytes, None, None]:
    """Yield the verified blocks of every frame."""
    reader = RecordReader(read)
    return workers.run(decoding_jobs(reader, reader.take, workers.memlimit))


class Uncopyable:
    """A copy of a stream would share its state, and each would spoil the other's data."""

    def __getstate__(self) -> NoReturn:
        raise TypeError(f"cannot copy or pickle a {type(self).__name__}")


class Fuse:
    """Guards the calls on a stream. One that fails has lost data, so none may follow it."""

    def __init__(self) -> None:
        self.blown = False
        self._in_call = False
        self._fault: str | None = None

    def check_idle(self) -> None:
        if self._in_call:
            raise RuntimeError("reentrant call on a stream, as from a signal handler")

    def __enter__(self) -> None:
        self.check_idle()
        if self._fault is not None:
            raise CtzError(self._fault)
        if self.blown:
            raise ValueError("the stream cannot go on, since an earlier call on it did not finish")
        self.blown = self._in_call = True

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        self.blown, self._in_call = error is not None, False
        if isinstance(error, CtzError):
            self._fault = str(error)


class Encoder:
    """Turns input, however it arrives, into the records of one frame."""

    def __init__(self, level: int, block_size: int | None, workers: Workers) -> None:
        self._level = level
        self._block_size = block_size or frame.default_block_size(level)
        self._memlimit = workers.memlimit
        self._queue = Queue(workers)
        self._index = frame.Index()
        self._block = io.BytesIO()
        self._offset = 0

    @property
    def size(self) -> int:
        """The bytes taken so far."""
        return self._offset + self._block.tell()

    def feed(self, read: Read) -> Generator[bytes, None, None]:
        """Take all that `read` has, and yield the records that are ready."""
        while self._fill_block(read):
            yield from map(self._listed, self._start_block(sole=False))
        while self._queue.has_result():
            yield self._listed(self._queue.take())

    def finish(self) -> Generator[bytes, None, None]:
        """Yield the rest of the frame."""
        sole = self.size < self._block_size
        if sole or self._block.tell():
            yield from map(self._listed, self._start_block(sole))
        yield from map(self._listed, self._queue.drain())
        if end_mark := self._index.finish():
            yield end_mark

    def resume(self) -> bool:
        """After an exception: whether it only ended a wait, so that the frame can go on."""
        was_waiting, self._queue.is_waiting = self._queue.is_waiting, False
        return was_waiting

    def cancel(self) -> None:
        self._queue.cancel()

    def _fill_block(self, read: Read) -> bool:
        filled = self._block.tell()
        piece = read(self._block_size - filled)
        if filled:
            self._block.write(piece)
        else:  # This shares the bytes, where `write` would copy them.
            self._block = io.BytesIO(piece)
            self._block.seek(0, io.SEEK_END)
        return filled + len(piece) == self._block_size

    def _start_block(self, sole: bool) -> Iterator[bytes]:
        """Hand the block to the queue, and yield records until there is a thread for another."""
        size, place = self._block.tell(), None if sole else self._offset
        memory = frame.encoder_memory(self._level, size)
        _check_memory(memory, self._memlimit, "raise it, or choose a lower level or block size")
        yield from self._queue.drain(until=lambda: self._queue.can_hold(memory))
        block, self._block = self._block.getvalue(), io.BytesIO()
        self._offset += size
        self._queue.start(Job(_encode, (block, self._level, place), size, size, memory, sole))
        del block
        yield from self._queue.drain(until=self._queue.has_idle_thread)

    def _listed(self, record: bytes) -> bytes:
        self._index.add(record)
        return record


class RecordReader:
    """Iterates over an archive's headers; `take` or `skip` must follow each one."""

    def __init__(self, read: Read) -> None:
        self._read = read
        self._walker = frame.Walker()
        self._head = b""

    def __iter__(self) -> Iterator[Record]:
        return iter(self.next_header, None)

    def next_header(self) -> Record | None:
        """Describe the next record; None where the archive ends as it should."""
        self._head = self._read(frame.MIN_RECORD_LENGTH)
        while (record := self._walker.peek(self._head)) is None:
            # A checksum follows every header, so this never reads into the next record.
            more = self._read(frame.CHECK_LENGTH) if self._head else b""
            if not more:
                self._walker.finish(len(self._head))
                break
            self._head += more
        return record

    def take(self, record: Record) -> bytes:
        """Return the whole record."""
        whole = self._head + self._read_exactly(record.length - len(self._head))
        self._walker.advance(record, whole)
        return whole

    def skip(self, record: Record, seek_ahead: Callable[[int], object]) -> None:
        """Pass the record without reading a block's payload."""
        unread = record.length - len(self._head) - frame.CHECK_LENGTH
        if record.model is None or unread <= 0:
            self.take(record)
        else:
            seek_ahead(unread)
            self._walker.advance(record, self._read_exactly(frame.CHECK_LENGTH))

    def _read_exactly(self, count: int) -> bytes:
        data = self._read(count)
        if len(data) < count:
            self._walker.finish(len(self._head) + len(data))
        return data


def decoding_jobs(
    records: Iterable[Record], take: Callable[[Record], bytes], memlimit: int | None
) -> Iterator[Job]:
    """A job for each block. `take` fetches the bytes of a record."""
    for record in records:
        if record.model is None:
            take(record)
        else:
            check_decoder_memory(record, memlimit)
            yield decoding_job(record, take(record))


def decoding_job(record: Record, whole: bytes) -> Job:
    arguments = whole, record.position
    return Job(_decode, arguments, record.length, record.size, record.memory, record.ends_frame)


def check_decoder_memory(record: Record, memlimit: int | None) -> None:
    if memlimit is not None and record.model is not None:
        _check_memory(record.memory, memlimit, "raise it if you trust the archive")


def _check_memory(needed: int, memlimit: int | None, advice: str) -> None:
    if memlimit is not None and needed > memlimit:
        raise CtzError(
            f"a block needs {needed} bytes of memory ({-(-needed // 2**20)} MiB), "
            f"above the memlimit of {memlimit}; {advice}"
        )


def _encode(block: bytes, level: int, offset: int | None, cancel: Cancel | None = None) -> bytes:
    return frame.encode_block(block, level, offset, cancel or Cancel())


def _decode(record: bytes, position: int, cancel: Cancel | None = None) -> bytes:
    return frame.decode_block(record, position, cancel or Cancel())
