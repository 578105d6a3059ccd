"""Puts the records of a damaged archive back into frames, and works out what is missing.

The hard part is that a stored block may hold another archive, whose records look as sound as
any. An intact index settles which are which. Without one, lengths and offsets are the evidence.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ctxtree._compression.survey import Entry, Found, Survey, index_of
from ctxtree._compression.transfer import RandomAccess
from ctxtree._native import frame
from ctxtree._native.frame import CtzError, Record

_TRUNCATED = "the archive is truncated"
_DAMAGED_INDEX = "damaged index"
# What a stored block can add to its data.
_OVERHEADS = range(frame.MIN_RECORD_LENGTH, frame.MAX_HEADER_LENGTH + frame.CHECK_LENGTH)


class Damage(NamedTuple):
    """A fault at `position` in the archive, which costs `size` bytes of the data from `start`.

    The size is None where nothing tells it; later starts then count it as 0.
    """

    position: int
    cause: str
    start: int
    size: int | None

    def __str__(self) -> str:
        if self.size is None:
            loss = f"an unknown amount of data is lost from byte {self.start}"
        elif self.size == 0:
            loss = "no data is lost"
        else:
            loss = f"bytes {self.start} to {self.start + self.size - 1} of the data are lost"
        return f"at byte {self.position}: {self.cause}; {loss}"


class Block(NamedTuple):
    """A block that may be intact. `number` counts from 1, and is None if the count was lost."""

    record: Record
    number: int | None
    start: int

    def damage(self) -> Damage:
        cause = f"damaged {_block_name(self.number)}"
        return Damage(self.record.position, cause, self.start, self.record.size)


class Layout:
    """Iterates once over an archive's blocks and the holes between them, in order."""

    def __init__(self, file: RandomAccess) -> None:
        self._file = file
        self._survey = Survey(file)
        found = self._survey.found.values()
        self.is_empty = not found
        # Intact indexes, by where their frames start.
        self._indexes = {
            index.record.position - sum(entry.length for entry in index.entries): index
            for index in found
            if index.entries
        }
        self._by_shift = {each.record.position - each.record.offset: each for each in found}

        self._position = 0  # The end of the last record that has been placed.
        self._settled = 0  # No record still to be placed starts before this.
        self._stored_end = 0  # Records before this may be the contents of a stored block.
        self._frame_start = 0  # In the data.
        self._offset = 0  # In the frame's data; 0 between frames.
        self._entries: list[Entry] = []
        self._number: int | None = 1

    def __iter__(self) -> Iterator[Block | Damage]:
        survey = self._survey
        self._look_for_stored_block()
        for position in sorted({*survey.found, *self._indexes}):
            if position < self._settled:
                continue
            index, found = self._indexes.get(position), survey.found.get(position)
            if index and self._is_own(index, position) and self._fits(index, position):
                yield from self._end_frame(position)
                yield from self._listed_frame(index)
            elif not (found and self._is_own(found, position)):
                continue
            elif found.end > survey.size:  # It is cut, and so part of a hole.
                self._note_if_stored(found)
            elif survey.allows(found.record.length):
                yield from self._reach(found.record)
                yield from self._index(found) if found.record.model is None else self._block(found)
            self._look_for_stored_block()
        yield from self._end_frame(survey.size)

    def _is_own(self, found: Found, start: int) -> bool:
        """Records inside a stored block are its contents, unless their hops lead out of it."""
        if start >= self._stored_end or start == self._position:
            return True
        reach = self._survey.reach[found.record.position]
        return reach >= min(self._stored_end, self._survey.size)

    def _fits(self, index: Found, start: int) -> bool:
        """False if the frame has lost or gained bytes, and so did not begin at `start`."""
        if start in self._survey.found:
            return True
        if start < self._position:
            return False
        if not self._entries:
            return True
        ours, listed = self._entries[0], index.entries[0]
        return (ours.size, ours.length) != (listed.size, listed.length)

    def _listed_frame(self, index: Found) -> Iterator[Block | Damage]:
        for entry in index.entries:
            record = self._survey.header_at(self._position)
            if record is None:
                yield self._hole(self._cause(), entry.size)
            elif (record.offset, self._survey.entry_of(record)) != (self._offset, entry):
                yield self._hole(f"damaged {_block_name(self._number)}", entry.size)
            else:
                yield Block(record, self._number, self._frame_start + self._offset)
            self._position += entry.length
            self._count(entry)
        self._position = self._settled = index.end
        self._leave_frame()

    def _block(self, found: Found) -> Iterator[Block]:
        record = found.record
        yield Block(record, self._number, self._frame_start + self._offset)
        self._count(self._survey.entry_of(record))
        self._position = found.end
        self._settled = record.position + 1
        self._note_if_stored(found)
        if record.ends_frame:
            self._leave_frame()

    def _index(self, found: Found) -> Iterator[Damage]:
        """An index that could not guide the reading of its frame."""
        end = found.end
        if not found.entries:
            end = self._position + len(index_of(self._entries))
            yield self._hole(_TRUNCATED if end > self._survey.size else _DAMAGED_INDEX, 0)
            if sum(entry.size for entry in self._entries) < self._offset:
                # Its length is unknown, as is the count of its blocks.
                end = self._survey.after(found.record.position)
        elif not set(self._entries) <= set(found.entries):
            yield self._hole(f"{_DAMAGED_INDEX}: it does not match the blocks before it", 0)
        self._position = self._settled = min(end, self._survey.after(found.record.position))
        self._leave_frame()

    def _reach(self, record: Record) -> Iterator[Damage]:
        """Account for what is missing before a record."""
        if record.offset < self._offset or record.offset == 0:
            yield from self._end_frame(record.position)
        lost = record.offset - self._offset
        if record.position > self._position:
            yield self._hole(self._cause(), lost)
        elif lost:
            self._position = record.position
            yield self._hole("blocks are missing", lost)
        if lost:
            self._number = None
        self._position, self._offset = record.position, record.offset

    def _end_frame(self, position: int) -> Iterator[Damage]:
        """Account for all before a place where a frame starts or the archive ends."""
        gap = position - self._position
        if self._offset and gap == len(index_of(self._entries)) and self._cause() != _TRUNCATED:
            yield self._hole(_DAMAGED_INDEX, 0)
        elif self._offset or gap > 0:
            cause = self._cause() if gap > 0 else _TRUNCATED
            self._position = min(self._position, position)
            yield self._hole(cause, None)
            self._number = None
        self._position = position
        self._leave_frame()

    def _look_for_stored_block(self) -> None:
        """If the next header is damaged, see whether it was that of a stored block."""
        position, offset = self._position, self._offset
        if position in self._survey.found:
            return
        for overhead in _OVERHEADS:
            # Only after a stored block is the next offset as far ahead as the next record.
            if after := self._by_shift.get(position + overhead - offset):
                size = after.record.offset - offset
                if _stored_header(size, offset, overhead):
                    self._stored_end = max(self._stored_end, after.record.position)
            # A sole block that fills the archive leaves its size or its header check.
            header = _stored_header(self._survey.size - position - overhead, None, overhead)
            if header and offset == 0:
                left = self._file.read_at(position, len(header))
                if left[5:-2] == header[5:-2] or left[-2:] == header[-2:]:
                    self._stored_end = self._survey.size

    def _note_if_stored(self, found: Found) -> None:
        # A block that starts inside the last one shows that the last one was cut short.
        self._stored_end = found.end if found.record.model == "stored" else 0

    def _cause(self) -> str:
        """Why no record could be placed at the present position."""
        head = self._file.read_at(self._position, frame.MAX_HEADER_LENGTH)
        try:
            frame.read_header(head, self._position)
        except CtzError as error:
            if not head.startswith(frame.MAGIC[: len(head)]) or str(error) == "damaged header":
                return f"damaged header of {_block_name(self._number)}"
            return str(error)
        return _TRUNCATED

    def _hole(self, cause: str, size: int | None) -> Damage:
        return Damage(self._position, cause, self._frame_start + self._offset, size)

    def _count(self, entry: Entry) -> None:
        self._entries.append(entry)
        self._offset += entry.size
        self._number = self._number and self._number + 1

    def _leave_frame(self) -> None:
        self._frame_start += self._offset
        self._offset, self._entries = 0, []


def _block_name(number: int | None) -> str:
    return "block" if number is None else f"block {number}"


def _stored_header(size: int, offset: int | None, overhead: int) -> bytes | None:
    """The header of a stored block, if that has this overhead."""
    if not 0 < size <= frame.MAX_BLOCK_SIZE:
        return None
    header = frame.stored_header(size, offset)
    return header if len(header) + frame.CHECK_LENGTH == overhead else None
