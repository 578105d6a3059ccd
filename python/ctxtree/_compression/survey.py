"""Finds every record in a damaged archive, with no regard to how they belong together."""

from __future__ import annotations

import struct
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from ctxtree._compression.transfer import RandomAccess
from ctxtree._native import frame
from ctxtree._native.frame import CtzError, Record

_ENTRY = struct.Struct("<II4s")
_SEARCH_LENGTH = 1 << 20
# Forged records can overlap, and reading each of them would take quadratic time.
# Together they may claim this many times the archive's length.
_ALLOWANCE = 4


class Entry(NamedTuple):
    """A block, as an index lists it."""

    size: int
    length: int
    check: bytes


class Found(NamedTuple):
    """A record with a sound header. `entries` is empty but for an index that is intact."""

    record: Record
    end: int
    entries: tuple[Entry, ...] = ()


class Survey:
    """Searches the whole archive for headers: if bytes are missing, one may be anywhere."""

    def __init__(self, file: RandomAccess) -> None:
        self._file = file
        self.size = file.size()
        self._allowance = _ALLOWANCE * self.size
        self.found = {found.record.position: found for found in self._scan()}
        self._starts = [*self.found, self.size]
        # For each record, the last place to which it leads, hopping from record to record.
        self.reach: dict[int, int] = {}
        for position, (record, end, _) in reversed(self.found.items()):
            is_last = end == self.size and record.ends_frame
            self.reach[position] = end if is_last else self.reach.get(end, position)

    def after(self, position: int) -> int:
        """Where the next record starts, or the archive ends."""
        return self._starts[bisect_right(self._starts, position)]

    def header_at(self, position: int) -> Record | None:
        return _header(self._file.read_at(position, frame.MAX_HEADER_LENGTH), position)

    def entry_of(self, block: Record) -> Entry:
        check_position = block.position + block.length - frame.CHECK_LENGTH
        check = self._file.read_at(check_position, frame.CHECK_LENGTH)
        return Entry(block.size, block.length, check)

    def allows(self, length: int) -> bool:
        """Whether this many more bytes may be read on the word of a header."""
        if length > self._allowance:
            return False
        self._allowance -= length
        return True

    def _scan(self) -> Iterator[Found]:
        for start in range(0, self.size, _SEARCH_LENGTH):
            window = self._file.read_at(start, _SEARCH_LENGTH + frame.MAX_HEADER_LENGTH)
            at = -1
            while 0 <= (at := window.find(frame.MAGIC, at + 1)) < _SEARCH_LENGTH:
                record = _header(window[at : at + frame.MAX_HEADER_LENGTH], start + at)
                if record is not None:
                    found = Found(record, record.position + record.length)
                    yield found if record.model else self._index(record) or found

    def _index(self, record: Record) -> Found | None:
        """Read an index, if it is intact. Its entries end where their sizes add up to its own."""
        position = record.position + record.length
        entries, missing = [], record.offset
        while missing > 0 and self.allows(_ENTRY.size):
            fields = self._file.read_at(position, _ENTRY.size)
            if len(fields) < _ENTRY.size:
                break
            entry = Entry(*_ENTRY.unpack(fields))
            if not 0 < entry.size <= frame.MAX_BLOCK_SIZE or entry.length < frame.MIN_RECORD_LENGTH:
                break
            entries.append(entry)
            missing -= entry.size
            position += _ENTRY.size
        expected = index_of(entries)
        if expected and expected == self._file.read_at(record.position, len(expected)):
            return Found(record, record.position + len(expected), tuple(entries))
        return None


def index_of(entries: list[Entry]) -> bytes:
    """The record that lists these blocks."""
    index = frame.Index()
    for entry in entries:
        index.push(*entry)
    return index.finish() or b""


def _header(head: bytes, position: int) -> Record | None:
    try:
        return frame.read_header(head, position)
    except CtzError:
        return None
