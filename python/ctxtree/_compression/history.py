"""Finishes the blocks that copy from earlier ones, or from a reference.

Any thread decodes the bytes that such a block keeps. The copies are put in as it is delivered, by
when the blocks before it have been.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ctxtree._compression.options import Options
from ctxtree._compression.tasks import Job
from ctxtree._native.block import decode_kept, decode_with_facts
from ctxtree._native.copies import Window
from ctxtree._native.frame import Section

if TYPE_CHECKING:
    from ctxtree._compression.output import Output

CatchUp = Callable[[Section], None]
"""For a reader that jumps: brings the history up to a block."""


class History:
    """The latest data of one frame. Damaged blocks leave holes in it."""

    def __init__(self, options: Options, output: Output | None = None) -> None:
        """The blocks of an `output` are restored and kept where they lie in it."""
        self._output = output
        self._lock = threading.RLock()
        self._reference = b"" if options.reference is None else options.reference.data
        self._frame_start = self._last_position = -1
        self.window = 0
        self.restart()

    def restart(self, offset: int = 0) -> None:
        with self._lock:
            self._blocks = Window()
            self.start = self.end = offset
            """The part of the frame's data that it has seen, and that is still in the window."""

    def attend(self, job: Job, section: Section, catch_up: CatchUp | None = None) -> Job:
        """Add to the job that decodes a block what must follow it in order."""
        if section.has_far_copies:
            wants_facts = job.function is decode_with_facts
            restore = partial(self._restore, section, job.data, wants_facts, catch_up)
            return job._replace(function=decode_kept, finish=restore, is_partial=True)
        if section.window:
            return job._replace(finish=partial(self._note, section, catch_up is not None))
        return job

    def _restore(
        self,
        section: Section,
        whole: bytes | memoryview,
        wants_facts: bool,
        catch_up: CatchUp | None,
        kept: bytes,
    ) -> Any:
        with self._lock:
            jumps = catch_up is not None
            if section.window:
                self._enter(section, jumps)
            if jumps and section.window and (held := self._blocks.block_at(section.offset)):
                return held
            is_at_hand = self.start <= section.offset - section.reach <= section.offset <= self.end
            if catch_up is not None and section.reach and not is_at_hand:
                catch_up(section)
            arguments = whole, section.position, kept, self._reference
            if self._output is not None:
                self._blocks.restore_into(self._output.rooms[section.position], *arguments)
                return self._note(section, jumps, b"")
            result = self._blocks.restore(*arguments, wants_facts)
            return self._note(section, jumps, result if wants_facts else result[0])

    def _note(self, section: Section, jumps: bool, result: Any) -> Any:
        if not section.window:
            return result
        with self._lock:
            self._enter(section, jumps)
            if self.start == self.end:
                self.restart(section.offset)
            # A jump to a block that needs no other must not cost what was gathered.
            if section.offset == self.end or (section.offset > self.end and not jumps):
                data = result[0] if type(result) is tuple else result
                if self._output is not None:
                    data = self._output.decoded(section)
                self._blocks.add(section.offset, data, section.window)
                self.pass_to(section.offset + section.size, section.window)
        return result

    def pass_to(self, offset: int, window: int) -> None:
        self.end, self.window = offset, window
        self.start = max(self.start, self.end - self.window)

    def _enter(self, section: Section, jumps: bool) -> None:
        """After damage, only offsets that start again show a new frame."""
        frame_start = section.start - section.offset
        starts_again = section.position > self._last_position and section.offset < self.end
        if frame_start != self._frame_start or (starts_again and not jumps):
            self.restart()
        self._frame_start, self._last_position = frame_start, section.position
