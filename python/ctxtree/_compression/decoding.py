"""Turns an archive into the scheduler's steps."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Gate
from ctxtree._compression.sections import SectionReader, Source
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource
from ctxtree._native import block as native
from ctxtree._native.dictionary import Loaded
from ctxtree._native.frame import Section

# Block sizes are mostly multiples of the first, and seldom below the second.
_ROUND_SIZE = 1 << 10
_SMALL_SIZE = 1 << 16


class Decoder:
    """Reads an archive in order. After an error, new `steps` go on where the last ones were."""

    def __init__(self, source: Source, options: Options) -> None:
        self.reader = SectionReader(source)
        self._options = options
        self._pipe = source if isinstance(source, FileSource) and not source.is_seekable else None
        self._last_size = 0
        self._may_pause = False

    def steps(self) -> Iterator[Job | Gate]:
        while True:
            if self._pipe is not None:
                yield Gate(self._has_more)
            if (section := self.reader.next_header()) is None:
                return
            self._note(section)
            if section.is_block:
                check_memory(section, self._options)
                yield self.job(section, self.reader.take(section))
            else:
                self.reader.take(section)

    def job(self, block: Section, whole: bytes | memoryview) -> Job:
        return decoding_job(block, whole, self._options)

    def _has_more(self) -> bool:
        """What has arrived is delivered before a pause: the sender may want an answer first."""
        is_ready = None if self._pipe is None else self._pipe.is_ready()
        return not self._may_pause if is_ready is None else is_ready

    def _note(self, section: Section) -> None:
        """Where the system cannot tell, expect a pause after a frame, and after a `sync`."""
        size, last, self._last_size = section.size, self._last_size, section.size
        looks_cut = size % _ROUND_SIZE > 0 and (size != last or size < _SMALL_SIZE)
        self._may_pause = section.ends_frame or looks_cut


def check_memory(section: Section, options: Options) -> None:
    if options.memlimit is not None and section.is_block:
        options.check_memory(section.memory, "raise it if you trust the archive")


def decoding_job(
    block: Section, whole: bytes | memoryview, options: Options, if_damaged: Any = None
) -> Job:
    """Every block is decoded through this, after `check_memory` has let its bytes be read."""
    job = Job(_decode, whole, (block.position,), block.size, block.memory, block.ends_frame)
    dictionary = None if block.dictionary_id is None else options.dictionary
    return job._replace(if_damaged=if_damaged, dictionary=dictionary)


def _decode(
    section: bytes | memoryview,
    position: int,
    cancel: native.Cancel | None = None,
    dictionary: Loaded | None = None,
) -> bytes:
    return native.decode_block(section, position, cancel or native.Cancel(), dictionary)
