"""Turns the sections of an archive into the scheduler's steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from ctxtree._compression.history import CatchUp, History
from ctxtree._compression.options import Options
from ctxtree._compression.reference import check_reference
from ctxtree._compression.scheduler import Gate
from ctxtree._compression.sections import SectionReader
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource
from ctxtree._native import block as native
from ctxtree._native.frame import Section

_Other = TypeVar("_Other")

# In version 1, block sizes are mostly multiples of the first, and seldom below the second.
_ROUND_SIZE = 1 << 10
_SMALL_SIZE = 1 << 16


def decoding_steps(
    sections: Iterable[Section | _Other],
    read: Callable[[Section], bytes | memoryview],
    options: Options,
    if_damaged: Callable[[Section], Any] = lambda _: None,
    decode: Callable[..., Any] = native.decode_block,
    history: History | None = None,
    catch_up: CatchUp | None = None,
) -> Iterator[Job | _Other]:
    """Every reader's loop: a job for each block. What is no section is passed on as it is.

    A reader that calls this more than once for a frame must keep the `history`.
    """
    for section in sections:
        if not isinstance(section, Section):
            yield section
        elif section.is_block:
            check_memory(section, options)
            check_reference(section, options.reference)
            dictionary = None if section.dictionary_id is None else options.dictionary
            sizes, damage = (section.size, section.memory, section.ends_frame), if_damaged(section)
            arguments = (section.position,)
            job = Job(decode, read(section), arguments, *sizes, damage, dictionary)
            if section.window or section.has_far_copies:
                history = history or History(options)
                job = history.attend(job, section, catch_up)
            yield job
            del job
        else:
            read(section)


class Decoder:
    """Reads a file in order. After an error, new `steps` go on where the last ones were."""

    def __init__(self, source: FileSource, options: Options) -> None:
        self.reader = SectionReader(source)
        self._source, self._options = source, options
        self._history = History(options)
        self._last_size = 0
        self._may_pause = False

    def steps(self) -> Iterator[Job | Gate]:
        return decoding_steps(
            self.sections(), self.reader.take, self._options, history=self._history
        )

    def sections(self) -> Iterable[Section | Gate]:
        return self.reader if self._source.is_seekable else self._from_pipe()

    def _from_pipe(self) -> Iterator[Section | Gate]:
        yield Gate(self._has_more)
        for section in self.reader:
            # Where the system cannot tell, expect a pause after a frame, and after a `sync`.
            size, last, self._last_size = section.size, self._last_size, section.size
            looks_cut = size % _ROUND_SIZE > 0 and (size != last or size < _SMALL_SIZE)
            ends_early = looks_cut if section.ends_early is None else section.ends_early
            self._may_pause = section.ends_frame or ends_early
            yield section
            yield Gate(self._has_more)

    def _has_more(self) -> bool:
        """What has arrived is delivered before a pause: the sender may want an answer first."""
        is_ready = self._source.is_ready()
        return not self._may_pause if is_ready is None else is_ready


def check_memory(section: Section, options: Options) -> None:
    if options.memlimit is not None and section.is_block:
        options.check_memory(memory_of(section), "raise it if you trust the archive")


def memory_of(block: Section) -> int:
    """What decoding takes, with the earlier data that is kept by then."""
    return block.memory + min(block.window, block.offset)
