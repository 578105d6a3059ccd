"""Puts the sections of a damaged archive back into frames, and works out what is missing.

The hard part is that a stored block may hold another archive, whose sections look as sound as
any. An intact index settles which are which. Without one, lengths and offsets are the evidence.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ctxtree._compression.scan import Found, Scan
from ctxtree._compression.transfer import FileSource
from ctxtree._native import frame
from ctxtree._native.frame import (
    CtzError,
    DamagedHeaderError,
    ForeignError,
    Section,
    TruncatedError,
)
from ctxtree._native.index import Entry, Listing, version_1_length

_TRUNCATED = "the archive is truncated"
_DAMAGED_INDEX = "damaged index"
_LONGEST_INDEX = 1 << 24
# What a stored block can add to its data.
_OVERHEADS = range(frame.MIN_SECTION_LENGTH, frame.MAX_HEADER_LENGTH + frame.CHECK_LENGTH)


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


def damaged_block(block: Section, number: int | None, start: int, given_id: int | None) -> Damage:
    cause = f"damaged {_block_name(number)}"
    if block.reach:
        cause += ", or it copies from data that is lost"
    if block.dictionary_id not in (None, given_id):
        cause += f", or it needs dictionary {block.dictionary_id}"
    return Damage(block.position, cause, start, block.size)


class Layout:
    """Iterates once over the blocks that may be intact and the holes between them, in order."""

    def __init__(self, file: FileSource, dictionary_id: int | None = None) -> None:
        self._file = file
        self._scan = Scan(file, dictionary_id)
        found = self._scan.found.values()
        self.is_empty, self.has_holes = not found, False
        self.dictionary_ids = {each.section.dictionary_id for each in found}
        # Intact indexes, by where their frames start.
        self._indexes = {
            index.section.position - sum(entry.length for entry in index.entries): index
            for index in found
            if index.entries
        }
        self._by_shift = {each.section.position - each.section.offset: each for each in found}

        self._position = 0  # The end of the last section that has been placed.
        self._settled = 0  # No section still to be placed starts before this.
        self._stored_end = 0  # Sections before this may be the contents of a stored block.
        self._frame_start = 0  # In the data.
        self._offset = 0  # In the frame's data; 0 between frames.
        self._entries: list[Entry] = []
        self._version = 1  # Of the last block.
        self._number: int | None = 1

    def __iter__(self) -> Iterator[Section | Damage]:
        scan = self._scan
        self._look_for_stored_block()
        for position in sorted({*scan.found, *self._indexes}):
            if position < self._settled:
                continue
            index, found = self._indexes.get(position), scan.found.get(position)
            if index and self._is_own(index, position) and self._fits(index, position):
                yield from self._end_frame(position)
                yield from self._listed_frame(index)
            elif not (found and self._is_own(found, position)):
                continue
            elif found.end > scan.size:  # It is cut, and so part of a hole.
                self._note_if_stored(found)
            elif scan.allows(found.section.length):
                yield from self._reach(found.section)
                yield from self._block(found) if found.section.is_block else self._index(found)
            self._look_for_stored_block()
        yield from self._end_frame(scan.size)

    def place(self) -> tuple[int | None, int]:
        """The present block's number from 1, unless the count was lost, and its data's start."""
        return self._number, self._frame_start + self._offset

    def _is_own(self, found: Found, start: int) -> bool:
        """Sections inside a stored block are its contents, unless their hops lead out of it."""
        if start >= self._stored_end or start == self._position:
            return True
        reach = self._scan.reach[found.section.position]
        return reach >= min(self._stored_end, self._scan.size)

    def _fits(self, index: Found, start: int) -> bool:
        """False if the frame has lost or gained bytes, and so did not begin at `start`."""
        if start in self._scan.found:
            return True
        if start < self._position:
            return False
        if not self._entries:
            return True
        ours, listed = self._entries[0], index.entries[0]
        return (ours.size, ours.length) != (listed.size, listed.length)

    def _listed_frame(self, index: Found) -> Iterator[Section | Damage]:
        for entry in index.entries:
            section = self._scan.header_at(self._position)
            if section is None:
                yield self._hole(self._cause(), entry.size)
            elif (section.offset, self._scan.entry_of(section)) != (self._offset, entry):
                yield self._hole(f"damaged {_block_name(self._number)}", entry.size)
            else:
                yield section
            self._position += entry.length
            self._count(entry)
        self._position = self._settled = index.end
        self._leave_frame()

    def _block(self, found: Found) -> Iterator[Section]:
        section = found.section
        yield section
        self._count(self._scan.entry_of(section))
        self._version = section.version
        self._position = found.end
        self._settled = section.position + 1
        self._note_if_stored(found)
        if section.ends_frame:
            self._leave_frame()

    def _index(self, found: Found) -> Iterator[Damage]:
        """An index that could not guide the reading of its frame."""
        end = found.end
        if not found.entries:
            body = found.section.index_body_length
            end = self._position + version_1_length(self._entries) if body is None else end + body
            yield self._hole(_TRUNCATED if end > self._scan.size else _DAMAGED_INDEX, 0)
            if body is None and sum(entry.size for entry in self._entries) < self._offset:
                # Its length is unknown, as is the count of its blocks.
                end = self._scan.after(found.section.position)
        elif not set(self._entries) <= set(found.entries):
            yield self._hole(f"{_DAMAGED_INDEX}: it does not match the blocks before it", 0)
        self._position = self._settled = min(end, self._scan.after(found.section.position))
        self._leave_frame()

    def _reach(self, section: Section) -> Iterator[Damage]:
        """Account for what is missing before a section."""
        if section.offset < self._offset or section.offset == 0:
            yield from self._end_frame(section.position)
        lost = section.offset - self._offset
        if section.position > self._position:
            yield self._hole(self._cause(), lost)
        elif lost:
            self._position = section.position
            yield self._hole("blocks are missing", lost)
        if lost:
            self._number = None
        self._position, self._offset = section.position, section.offset

    def _end_frame(self, position: int) -> Iterator[Damage]:
        """Account for all before a place where a frame starts or the archive ends."""
        gap = position - self._position
        if self._offset and self._is_index(gap) and not self._is_cut():
            yield self._hole(_DAMAGED_INDEX, 0)
        elif self._offset or (gap > 0 and not self._is_padding(position)):
            cause = self._cause() if gap > 0 else _TRUNCATED
            self._position = min(self._position, position)
            yield self._hole(cause, None)
            self._number = None
        self._position = position
        self._leave_frame()

    def _is_index(self, length: int) -> bool:
        """Whether so many bytes from here are the open frame's index, with a damaged header."""
        if self._version == 1:
            return length == version_1_length(self._entries)
        if not 0 < length <= _LONGEST_INDEX:
            return False
        listing = Listing.from_end(self._file.read_at(self._position + 1, length - 1))
        return listing is not None and listing.length == length

    def _is_padding(self, end: int) -> bool:
        return self._position > 0 and self._scan.is_padding(self._position, end)

    def _look_for_stored_block(self) -> None:
        """If the next header is damaged, see whether it was that of a stored block."""
        position, offset = self._position, self._offset
        if position in self._scan.found:
            return
        for overhead in _OVERHEADS:
            # Only after a stored block is the next offset as far ahead as the next section.
            if after := self._by_shift.get(position + overhead - offset):
                size = after.section.offset - offset
                if frame.stored_overhead(size, offset, after.section.version) == overhead:
                    self._stored_end = max(self._stored_end, after.section.position)
        head = self._file.read_at(position, frame.MAX_HEADER_LENGTH)
        if offset == 0 and frame.was_stored_block(head, self._scan.size - position):
            self._stored_end = self._scan.size

    def _note_if_stored(self, found: Found) -> None:
        # A block that starts inside the last one shows that the last one was cut short.
        self._stored_end = found.end if found.section.model == "stored" else 0

    def _cause(self) -> str:
        """Why no section could be placed at the present position."""
        try:
            self._header()
        except (ForeignError, DamagedHeaderError):
            return f"damaged header of {_block_name(self._number)}"
        except CtzError as error:
            return str(error)
        return _TRUNCATED

    def _is_cut(self) -> bool:
        """Whether a header starts at the present position, and its section merely ends early."""
        try:
            self._header()
        except CtzError as error:
            return isinstance(error, TruncatedError)
        return True

    def _header(self) -> Section:
        head = self._file.read_at(self._position, frame.MAX_HEADER_LENGTH)
        return frame.read_header(head, self._position)

    def _hole(self, cause: str, size: int | None) -> Damage:
        self.has_holes = True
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
