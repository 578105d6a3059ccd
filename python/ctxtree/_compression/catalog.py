"""Finds the blocks of an archive in a file that can seek."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple

from ctxtree._compression.decoding import decoding_steps
from ctxtree._compression.history import History
from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Scheduler
from ctxtree._compression.sections import SectionReader
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import REFUSALS, FileSource
from ctxtree._native import frame
from ctxtree._native.frame import MAX_HEADER_LENGTH, CtzError, Section
from ctxtree._native.index import Block, BlockTable, Listing

# This holds the table of an index of a thousand blocks.
_TAIL_LENGTH = 1 << 14
# A forged length must not cost more. Past a million blocks, a frame is walked.
_LONGEST_TABLE = 1 << 24
_LONGEST_SOLE_BLOCK = MAX_HEADER_LENGTH + frame.MAX_SOLE_PAYLOAD_LENGTH + frame.CHECK_LENGTH
_DAMAGED = object()


class _IndexPlace(NamedTuple):
    first_block: int
    position: int
    length: int


class Catalog:
    """The blocks, numbered through all frames. It reads only as much as it is asked for.

    In order, it goes from header to header. To jump, it looks for indexes from the end of the file,
    and follows each whose frame starts where the frames before it end. Without one, as in version 1
    or in a file that is cut, it walks.
    """

    def __init__(self, source: FileSource, options: Options) -> None:
        self.blocks = BlockTable()
        """Those that are known so far."""
        self._source, self._options = source, options
        self._reader = SectionReader(source)
        self.history = History(options)
        self._reaches: dict[int, int] = {}
        # The block whose header was read last. The reader may not have passed it yet.
        self._last: Section | None = None
        self._indexes: dict[int, Listing] | None = None
        self._with_facts: list[_IndexPlace] = []
        self._facts: tuple[_IndexPlace, Listing] | None = None

    def block(self, number: int) -> Block | None:
        """None past the end of the archive."""
        while len(self.blocks) <= number:
            if not self._walk_on():
                return None
        return self.blocks[number]

    def header(self, number: int) -> Section | None:
        """Describe a block that is about to be `read`; None past the end of the archive."""
        if (block := self.block(number)) is None:
            return None
        if self._last and self._last.position == block.position == self._reader.walker.position:
            return self._last
        is_allowed = self._options.memlimit is None or block.length <= self._options.memlimit
        self._source.position = block.position
        length = block.length if is_allowed else 2 * MAX_HEADER_LENGTH
        return block.section(self._source.peek(length, block.is_indexed))

    def read(self, block: Section) -> bytes | memoryview:
        self._source.position = block.position
        if block.position == self._reader.walker.position:
            return self._reader.take(block)
        return self._source.read(block.length)

    def job(self, block: Section) -> Job:
        """Read a block. To finish its job may take other blocks, which are then decoded too."""
        jobs: Iterator[Job] = decoding_steps(
            [block], self.read, self._options, history=self.history, catch_up=self._catch_up
        )
        return next(jobs)

    def _catch_up(self, section: Section) -> None:
        """Decode from where the history ends, or else from where no later block reaches back."""
        history, frame_start = self.history, section.start - section.offset
        first = last = self.blocks.find(section.start)
        offset, needed = section.offset, section.offset - section.reach
        while offset > needed and not (offset == history.end and history.start <= needed):
            first -= 1
            offset = self.blocks[first].start - frame_start
            needed = min(needed, offset - self._reach(first))
        if offset != history.end:
            history.restart(offset)
        # Damage counts only if the block copies from it, and then its own check fails.
        steps = chain.from_iterable(map(self._step_towards, range(first, last)))
        with Scheduler[Any](self._options) as scheduler:
            for number, _ in enumerate(scheduler.results(steps), first):
                block = self.blocks[number]
                history.pass_to(block.start + block.size - frame_start, section.window)

    def _reach(self, number: int) -> int:
        if number not in self._reaches:
            head = self._source.read_at(self.blocks[number].position, 2 * MAX_HEADER_LENGTH)
            try:
                self._reaches[number] = self.blocks[number].section(head).reach
            except CtzError:
                return 0
        return self._reaches[number]

    def _step_towards(self, number: int) -> Iterator[Any]:
        try:
            section = self.header(number)
        except CtzError:
            section = None
        if section is None:
            return iter([_DAMAGED])
        return decoding_steps(
            [section], self.read, self._options, lambda _: _DAMAGED, history=self.history
        )

    def find(self, offset: float = math.inf) -> tuple[int, int]:
        """The number of the block that holds a byte of the data, and where its data starts.

        Past the end, these are the count of blocks and the size of the data.
        """
        if self.blocks.size <= offset:
            self.look_for_indexes()
        while self.blocks.size <= offset:
            if not self._walk_on():
                return len(self.blocks), self.blocks.size
        number = self.blocks.find(int(offset))
        return number, self.blocks[number].start

    def look_for_indexes(self) -> None:
        """From now on, take a whole frame at once where its index allows it."""
        if self._indexes is None:
            known = self._reader.walker.position
            self._indexes = find_indexes(self._source, self._options, known)

    def fact(self, number: int, tag: int) -> bytes | None:
        """What the index of a known block says of it under this tag."""
        if not (count := bisect_right(self._with_facts, (number, math.inf))):
            return None
        place = self._with_facts[count - 1]
        if self._facts is None or self._facts[0] != place:
            self._source.position = place.position
            try:
                self._facts = place, Listing(self._source.peek(place.length, True))
            except CtzError:
                raise CtzError(f"at byte {place.position}: damaged index") from None
        return self._facts[1].fact(number - place.first_block, tag)

    def _walk_on(self) -> bool:
        """Take one step, unless the archive has ended. After Ctrl-C, it can be taken again."""
        reader, walker = self._reader, self._reader.walker
        self._source.position, start = walker.position, walker.frame_position
        if self._indexes and (listing := self._indexes.get(start)):
            self._add_frame(start, listing)
            walker.pass_frame(listing)
            del self._indexes[start]
        elif self._last and self._last.position == walker.position:
            reader.skip(self._last)
        elif (section := reader.next_header()) is None:
            return False
        elif section.is_block:
            if self.blocks.size == section.start:
                self.blocks.add(section)
            self._last = section
        else:
            reader.take(section)
            assert reader.listing is not None
            self._add_frame(start, reader.listing)
        return True

    def _add_frame(self, start: int, listing: Listing) -> None:
        first = self.blocks.add_frame(start, listing)
        if listing.has_tagged_facts:
            position = start + listing.blocks_length
            self._with_facts.append(_IndexPlace(first, position, listing.length))


def find_indexes(source: FileSource, options: Options, stop: int = 0) -> dict[int, Listing]:
    """The indexes that chain backwards from the end to `stop`, by where their frames start."""
    try:
        end = source.size()
    except (*REFUSALS, TypeError):  # Its `seek` may take no `whence`.
        return {}
    found = {}
    while end > stop:
        tail = _before(source, end, _TAIL_LENGTH)
        table = tail.rstrip(b"\0")
        if (length := Listing.length_from_end(table)) is None:
            start = _start_of_sole_blocks(source, end, options)
        else:
            end -= len(tail) - len(table)
            if len(table) < min(length + MAX_HEADER_LENGTH, end) and length <= _LONGEST_TABLE:
                table = _before(source, end, length + MAX_HEADER_LENGTH)
            if (listing := Listing.from_end(table)) is None:
                break
            found[start := end - listing.length - listing.blocks_length] = listing
        if start == end:
            break
        end = start
    return found


def _start_of_sole_blocks(source: FileSource, end: int, options: Options) -> int:
    """Where the small frames that seem to end at `end` begin."""
    tail = _before(source, end, _LONGEST_SOLE_BLOCK)
    given = None if options.dictionary is None else options.dictionary.id
    sections = frame.find_sections(tail, end - len(tail), given)
    starts = {
        s.position + s.length: s.position for s in reversed(sections) if s.is_block and s.ends_frame
    }
    while end in starts:
        end = starts[end]
    return end


def _before(source: FileSource, end: int, count: int) -> bytes:
    source.position = max(end - count, 0)
    return source.peek(end - source.position, True)
