"""Finds the blocks of an archive in a file that can seek."""

from __future__ import annotations

from bisect import bisect_right

from ctxtree._compression.sections import SectionReader
from ctxtree._compression.transfer import FileSource
from ctxtree._native.frame import Section


class Catalog:
    """The blocks, numbered through all frames. It reads headers only as far as it is asked.

    Places come from the headers, which are checked as in a reading from the start. An index is
    compared with them and never followed: a forged one could point inside a stored block.
    """

    def __init__(self, source: FileSource) -> None:
        self._source = source
        self._reader = SectionReader(source)
        # The reader has passed all of these, except perhaps the last.
        self._blocks: list[Section] = []

    def header(self, number: int) -> Section | None:
        """Describe a block; None past the end of the archive."""
        while len(self._blocks) <= number:
            if not self._walk_on():
                return None
        return self._blocks[number]

    def read(self, block: Section) -> bytes | memoryview:
        self._source.position = block.position
        if block.position == self._reader.walker.position:
            return self._reader.take(block)
        return self._source.read(block.length)

    def find(self, offset: float) -> tuple[int, int]:
        """The number of the block that holds a byte of the data, and where its data starts.

        Past the end, these are the count of blocks and the size of the data.
        """
        blocks = self._blocks
        while not blocks or blocks[-1].start + blocks[-1].size <= offset:
            if not self._walk_on():
                return len(blocks), self._reader.walker.data_size
        number = bisect_right(blocks, offset, key=lambda block: block.start) - 1
        return number, blocks[number].start

    def _walk_on(self) -> bool:
        """Read the header of one more block, if there is one."""
        reader = self._reader
        self._source.position = reader.walker.position
        if self._blocks and self._blocks[-1].position == reader.walker.position:
            reader.skip(self._blocks[-1])
        for section in reader:
            if section.is_block:
                self._blocks.append(section)
                return True
            reader.take(section)
        return False
