"""Decodes whatever is intact in an archive, and tells what is not."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator

from ctxtree._compression.layout import Block, Damage, Layout
from ctxtree._compression.streams import Read, RecordReader, check_decoder_memory, decoding_job
from ctxtree._compression.transfer import RandomAccess
from ctxtree._compression.workers import Queue, Workers
from ctxtree._native.frame import CtzError, Record


def recover(file: RandomAccess, workers: Workers) -> Generator[bytes | Damage, None, None]:
    """Yield each intact block and each fault, in order. Raises if no record is found at all."""
    try:
        _check_frames(file)
    except CtzError as error:
        return _recover_frames(file, workers, error)
    file.position = 0
    return recover_stream(file.read, workers)


def recover_stream(read: Read, workers: Workers) -> Generator[bytes | Damage, None, None]:
    """Like `recover` for input that cannot seek, but it raises at a fault outside a payload."""
    reader = RecordReader(read)

    def blocks() -> Iterator[Block]:
        number = start = 0
        for record in reader:
            if record.model is None:
                reader.take(record)
            else:
                number += 1
                yield Block(record, number, start)
                start += record.size

    return _decode(blocks(), reader.take, workers)


def _recover_frames(
    file: RandomAccess, workers: Workers, fault: CtzError
) -> Generator[bytes | Damage, None, None]:
    layout = Layout(file)
    if layout.is_empty:
        raise fault

    def parts() -> Iterator[Block | Damage]:
        is_explained = False
        for part in layout:
            is_explained = is_explained or isinstance(part, Damage)
            yield part
        if not is_explained:  # Nothing may pass here that an ordinary reader refuses.
            raise fault

    return _decode(parts(), lambda record: file.read_at(record.position, record.length), workers)


def _check_frames(file: RandomAccess) -> None:
    reader = RecordReader(file.read)
    for record in reader:
        reader.skip(record, file.skip)


def _decode(
    parts: Iterable[Block | Damage], take: Callable[[Record], bytes], workers: Workers
) -> Generator[bytes | Damage, None, None]:
    queue = Queue(workers)
    waiting: deque[Block | Damage] = deque()

    def settle_oldest() -> bytes | Damage:
        part = waiting.popleft()
        try:
            return part if isinstance(part, Damage) else next(queue.drain())
        except CtzError:
            assert isinstance(part, Block)
            return part.damage()

    fault = None
    try:
        try:
            for part in parts:
                if isinstance(part, Block):
                    record = part.record
                    check_decoder_memory(record, workers.memlimit)
                    while not (queue.has_idle_thread() and queue.can_hold(record.memory)):
                        yield settle_oldest()
                    queue.start(decoding_job(record, take(record)))
                waiting.append(part)
        except CtzError as error:
            fault = error
        while waiting:
            yield settle_oldest()
    finally:
        queue.cancel()
    if fault is not None:
        raise fault
