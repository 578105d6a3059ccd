"""Searches blocks side by side, and puts the lines that span them together again."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from ctxtree._compression.catalog import Catalog
from ctxtree._compression.tasks import Job
from ctxtree._native.block import Cancel, decode_block
from ctxtree._native.dictionary import Loaded
from ctxtree._native.index import BlockTable
from ctxtree._native.search import Lines, Pattern

_ALL = slice(None)


class Searched(NamedTuple):
    """A piece of data. Its first line and its last may go on in its neighbours."""

    data: bytes
    inner: Lines | int
    """The lines between its first line feed and its last; or those of a block that was skipped."""


def search_data(data: bytes, pattern: Pattern, cancel: Cancel | None = None) -> Searched:
    start, end = data.find(b"\n") + 1, data.rfind(b"\n") + 1
    return Searched(data, pattern.select(data, start, end, cancel))


def search_block(
    section: bytes | memoryview,
    position: int,
    pattern: Pattern,
    whole_lines: int | None,
    wanted: slice,
    cancel: Cancel | None = None,
    dictionary: Loaded | None = None,
) -> Searched:
    """It may be skipped only if it is known to hold so many `whole_lines`."""
    if whole_lines is not None and pattern.rules_out(section, position, cancel):
        return Searched(b"", whole_lines)
    return search_data(decode_block(section, position, cancel, dictionary)[wanted], pattern, cancel)


def searching(
    job: Job, pattern: Pattern, whole_lines: int | None = None, wanted: slice = _ALL
) -> Job:
    """Turn the job of decoding a block into that of searching it."""
    if (finish := job.finish) is not None:  # Later blocks may need its data.
        return job._replace(finish=lambda result: search_data(finish(result)[wanted], pattern))
    return job._replace(
        function=search_block, arguments=(*job.arguments, pattern, whole_lines, wanted)
    )


def whole_lines(blocks: BlockTable, number: int) -> int | None:
    """How many lines an index gives a block, if it shares none with another."""
    block, before = blocks[number], blocks[max(number - 1, 0)]
    if not block.is_indexed or block.line_feeds is None or (number and not before.ends_line):
        return None
    return block.line_feeds if block.ends_line else None


def skipping_jobs(catalog: Catalog, pattern: Pattern) -> Iterator[Job]:
    """The jobs of a whole archive, which skip the blocks that cannot match."""
    catalog.look_for_indexes()
    for number in count():
        if (section := catalog.header(number)) is None:
            return
        yield searching(catalog.job(section), pattern, whole_lines(catalog.blocks, number))


class Stitcher:
    """Turns the pieces of one file, in order, into whole lines."""

    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._unfinished: list[bytes] = []

    def add(self, piece: Searched) -> list[Lines | int]:
        """A number stands for so many lines that were skipped."""
        data, inner = piece
        if not (start := data.find(b"\n") + 1):
            self._unfinished.append(data)
            return [inner]
        self._unfinished.append(data[:start])
        first = self.finish()
        self._unfinished.append(data[data.rfind(b"\n") + 1 :])
        return [first, inner]

    def finish(self) -> Lines:
        line, self._unfinished = b"".join(self._unfinished), []
        return self._pattern.select(line, 0, len(line))
