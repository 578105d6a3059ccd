"""The blocks of one file, at three depths: what the index says, the payload, and the data."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, NamedTuple

from ctxtree._compression.catalog import Catalog
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource
from ctxtree._corpus.settings import Decoded, Settings
from ctxtree._corpus.sources import ByteRanges, Cursor
from ctxtree._native.block import find_payload
from ctxtree._native.frame import CtzError
from ctxtree._native.index import Block


class Payload(NamedTuple):
    model_id: int
    data: memoryview
    is_checked: bool
    """False in version 1, where only decoding the whole block verifies it."""


class Archive:
    """Reads no more than it is asked for. Threads may share it, and it pickles as its source.

    Blocks are numbered from 0 through all frames. Once its end is found, that stays its end.
    """

    def __init__(self, source: ByteRanges, settings: Settings) -> None:
        self.source, self.settings = source, settings
        self._catalog = Catalog(FileSource(Cursor(source), is_seekable=True), settings.options)
        self.table = self._catalog.blocks
        self._has_ended = False
        self._lock = threading.RLock()
        self._key = object()

    def block(self, number: int) -> Block | None:
        """What is known without reading it; None past the end."""
        if number >= len(self.table):
            with self._lock, self.named_errors():
                if not self._has_ended:
                    self._catalog.look_for_indexes()
                    self._has_ended = self._catalog.block(number) is None
        # Another thread may have found this block on its way to the end.
        return self.table[number] if number < len(self.table) else None

    def number_at(self, offset: float) -> int:
        """Of the block that holds this byte of the data; past the end, the count of blocks."""
        while self.table.size <= offset and self.block(len(self.table)):
            pass
        return self.table.find(int(offset)) if offset < self.table.size else len(self.table)

    def size(self) -> int:
        """Of all its data."""
        self.number_at(float("inf"))
        return self.table.size

    def fact(self, number: int, tag: int) -> bytes | None:
        """What the index says of a block under this tag. A frame's facts come in one read."""
        with self._lock, self.named_errors():
            return self._catalog.fact(number, tag)

    def job(self, number: int) -> Job:
        """Read a block's section, unless it passes the memlimit. The job decodes it."""
        with self._lock, self.named_errors():
            section = self._catalog.header(number)
            assert section is not None
            job = self._catalog.job(section)
        return job if job.finish is None else job._replace(finish=partial(self._finish, job.finish))

    def _finish(self, finish: Callable[[Any], Any], result: Any) -> Any:
        with self._lock:
            result = finish(result)
        self.settings.note_history(self._catalog.history)
        return result

    def payload(self, number: int) -> Payload:
        """Read a block's section, and verify it as far as that goes without decoding."""
        section = self.job(number).data
        with self.named_errors():
            model_id, start, end, is_checked = find_payload(section, self.table[number].position)
        return Payload(model_id, memoryview(section)[start:end], is_checked)

    def decoded(self, number: int, job: Job | None = None) -> Decoded:
        """A block's data, which is kept for a while. Its lines are then known to `table`."""
        if (decoded := self.recall(number)) is None:
            job = (job or self.job(number))._replace(is_sole=True)
            with Scheduler[bytes](self.settings.options) as scheduler, self.named_errors():
                decoded = Decoded(scheduler.next(iter([job])) or b"")
            self.count(number, decoded.data)
            self.settings.keep((self._key, number), decoded)
        return decoded

    def recall(self, number: int) -> Decoded | None:
        return self.settings.recall((self._key, number))

    def count(self, number: int, data: bytes) -> None:
        """Note the lines in a block's data, or verify what the index says of them."""
        with self._lock, self.named_errors():
            self.table.count(self.table[number], data)

    def line_feeds(self, number: int) -> int:
        """Of one block, which is decoded if no index has counted them."""
        if (count := self.table[number].line_feeds) is None:
            return len(self.decoded(number).line_ends)
        return count

    def named_errors(self) -> AbstractContextManager[None]:
        return _errors_of(self.source.name)

    def __reduce__(self) -> tuple[Any, ...]:
        return Archive, (self.source, self.settings)


@contextmanager
def _errors_of(name: str) -> Iterator[None]:
    try:
        yield
    except CtzError as error:
        raise CtzError(f"{name}: {error}") from None
