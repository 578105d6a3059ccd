"""Finds the blocks of an archive in a file that can seek."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from typing import Any, TypeVar

from ctxtree._compression.streams import RecordReader
from ctxtree._compression.transfer import RandomAccess
from ctxtree._native.frame import CtzError, Record

_T = TypeVar("_T")


class Catalog:
    """The blocks, numbered through all frames. It reads headers only as far as it is asked.

    Places come from the headers, which are checked as in a reading from the start. An index is
    compared with them and never followed: a forged one could point inside a stored block.
    """

    def __init__(self, file: Any) -> None:
        self._file = RandomAccess(file)
        self._fault: str | None = None
        self._start_again()

    def header(self, number: int) -> Record | None:
        """Describe a block; None past the end of the archive."""
        if number < len(self._blocks):
            return self._blocks[number]
        return self._explore(lambda: self._walk_to(number))

    def read(self, number: int) -> bytes:
        """The whole record of a block whose header has been asked for."""
        if number < len(self._blocks):
            block = self._blocks[number]
            return self._file.read_at(block.position, block.length)
        return self._explore(self._take_next)

    def find(self, offset: float) -> tuple[int, int]:
        """The number of the block that holds a byte of the data, and where its data starts.

        Past the end, these are the count of blocks and the size of the data.
        """
        while self._starts[-1] <= offset:
            number, start = len(self._blocks), self._starts[-1]
            record = self.header(number)
            if record is None or offset < start + record.size:
                return number, start
            self._explore(self._skip_next)
        number = bisect_right(self._starts, offset) - 1
        return number, self._starts[number]

    def _start_again(self) -> None:
        self._blocks: list[Record] = []
        # Where each block's data starts, and then where the last one's ends.
        self._starts = [0]
        self._file.position = 0
        self._reader = RecordReader(self._file.read)
        # The block after `_blocks`, if its header has been read.
        self._next: Record | None = None

    def _explore(self, step: Callable[[], _T]) -> _T:
        """Take a step past the known blocks. A failure leaves the walk in mid-record."""
        if self._fault is not None:
            raise CtzError(self._fault)
        try:
            return step()
        except CtzError as error:
            self._fault = str(error)
            raise
        except BaseException:
            self._start_again()
            raise

    def _walk_to(self, number: int) -> Record | None:
        while True:
            while self._next is None:
                record = self._reader.next_header()
                if record is None:
                    return None
                if record.model is None:
                    self._reader.take(record)
                else:
                    self._next = record
            if len(self._blocks) == number:
                return self._next
            self._skip_next()

    def _take_next(self) -> bytes:
        assert self._next is not None
        whole = self._reader.take(self._next)
        self._enter(self._next)
        return whole

    def _skip_next(self) -> None:
        assert self._next is not None
        self._reader.skip(self._next, self._file.skip)
        self._enter(self._next)

    def _enter(self, block: Record) -> None:
        self._blocks.append(block)
        self._starts.append(self._starts[-1] + block.size)
        self._next = None
