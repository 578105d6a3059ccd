"""The one path to the codec: cuts a stream into blocks or records, and hands them to workers.

The loops here delete a block as soon as it is passed on; a name left bound to it would keep
one more block in memory.
"""

from collections.abc import Callable, Generator, Iterator

from ctxtree._compression.workers import Job, Workers
from ctxtree._native import frame
from ctxtree._native.frame import Cancel, CtzError, Record

DEFAULT_LEVEL = 5

Read = Callable[[int], bytes]
"""Returns as many bytes as it is asked for, and fewer only at the end of the input."""


def compress_stream(
    read: Read, level: int, block_size: int | None, workers: Workers
) -> Generator[bytes, None, None]:
    """Yield the records of one frame."""
    index = frame.Index()
    records = workers.run(_encoding_jobs(read, level, block_size, workers.memlimit))
    try:
        for record in records:
            index.add(record)
            yield record
            del record
    finally:
        records.close()
    if end_mark := index.finish():
        yield end_mark


def decompress_stream(
    read: Read, max_output: int | None, workers: Workers
) -> Generator[bytes, None, None]:
    """Yield the verified blocks of every frame."""
    return workers.run(_decoding_jobs(read, max_output, workers.memlimit))


class RecordReader:
    """Iterates over an archive's headers; `take` or `skip` must follow each one."""

    def __init__(self, read: Read) -> None:
        self._read = read
        self._walker = frame.Walker()
        self._head = b""

    def __iter__(self) -> Iterator[Record]:
        while True:
            self._head = self._read(frame.MIN_RECORD_LENGTH)
            while (record := self._walker.peek(self._head)) is None:
                # A checksum follows every header, so this never reads into the next record.
                more = self._read(frame.CHECK_LENGTH) if self._head else b""
                if not more:
                    self._walker.finish(len(self._head))
                    return
                self._head += more
            yield record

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


def _encoding_jobs(
    read: Read, level: int, block_size: int | None, memlimit: int | None
) -> Iterator[Job]:
    block_size = block_size or frame.default_block_size(level)
    offset = 0
    size = block_size
    while size == block_size:
        blocks = [read(block_size)]
        size = len(blocks[0])
        if size == 0 and offset > 0:
            return
        memory = frame.encoder_memory(level, size)
        _check_memory(memory, memlimit, "raise it, or choose a lower level or block size")
        sole = offset == 0 and size < block_size
        place = None if sole else offset
        yield Job(_encode, (blocks.pop(), level, place), size, size, memory, sole)
        offset += size


def _decoding_jobs(read: Read, max_output: int | None, memlimit: int | None) -> Iterator[Job]:
    reader = RecordReader(read)
    output = 0
    for record in reader:
        if record.model is None:
            reader.take(record)
            continue
        output += record.size
        if max_output is not None and output > max_output:
            raise CtzError(
                f"the archive holds at least {output} bytes, above max_output={max_output}"
            )
        _check_memory(record.memory, memlimit, "raise it if you trust the archive")
        yield Job(
            _decode,
            (reader.take(record), record.position),
            record.length,
            record.size,
            record.memory,
            record.ends_frame,
        )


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
