"""Runs all the files of a command line, or of `compress_files`, through one scheduler.

Files are read ahead, so that small ones keep every thread busy. They are written, reported and
removed one by one and in order, on the main thread.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import Any

from ctxtree._compression.scheduler import Gate, Scheduler
from ctxtree._ctz.command import Settings
from ctxtree._ctz.conversion import Conversion
from ctxtree._ctz.inputs import Input, Refusal
from ctxtree._ctz.progress import Progress
from ctxtree._ctz.report import Outcome, Report, Totals
from ctxtree._ctz.storage import Storage
from ctxtree._ctz.system import identity, status_of
from ctxtree._native.frame import CtzError

# What fails one file, and spares the others.
_FAULTS = (CtzError, Refusal, MemoryError, OSError)
_END = object()


class _Turn:
    """The first step of a file. Its last is `_END`, or the exception that ended it."""

    def __init__(self, found: Input) -> None:
        self.found = found
        self.conversion: Conversion | None = None
        # What kept it from being opened.
        self.fault: Exception | None = found.error
        self.is_over = False
        # How many of its later steps the scheduler holds.
        self.in_flight = 0


class Batch:
    def __init__(
        self, command: Settings, inputs: list[Input], report: Report, storage: Storage
    ) -> None:
        self._command, self._inputs, self._report, self._storage = command, inputs, report, storage
        paths = [*command.files, *filter(None, [command.dictionary, command.reference])]
        self._named = {identity(status) for status in map(status_of, paths) if status}
        self._has_many_inputs = len(inputs) > 1 or any(found.was_found for found in inputs)
        self._scheduler: Scheduler[Any] = Scheduler(
            command.options, has_many_inputs=self._has_many_inputs, works_ahead=True
        )
        self._steps = self._all_steps()
        self._totals = Totals()
        self._current: Conversion | None = None
        # The input of the files that are over, well or not.
        self._passed = 0

    @staticmethod
    def title(command: Settings) -> str:
        names = command.files
        return Input(names[0], False).name if len(names) == 1 else f"{len(names):,} inputs"

    @staticmethod
    def total_size(inputs: list[Input]) -> int | None:
        """The bytes that are to be read, if that can be known."""
        total = 0
        for found in (found for found in inputs if found.is_due):
            if found.size is not None:
                total += found.size
            elif found.is_regular and (status := status_of(found.path)):
                total += status.st_size
            elif found.is_regular or len(inputs) == 1:
                return None
        return total

    def run(self) -> bool:
        """Report on every file, and return whether all succeeded."""
        outcomes = self.outcomes()
        try:
            for outcome in outcomes:
                self._report.outcome(outcome, is_alone=not self._has_many_inputs)
        finally:
            outcomes.close()
        if self._has_many_inputs:
            self._report.total(self._totals)
        return not self._totals.failed

    def outcomes(self) -> Generator[Outcome, None, None]:
        if not self._report.is_watched or self._command.action == "list":
            yield from self._outcomes()
            return
        title, total = self.title(self._command), self.total_size(self._inputs)
        with Progress(title, total, self._measure) as self._report.progress:
            yield from self._outcomes()

    def _outcomes(self) -> Iterator[Outcome]:
        try:
            with self._scheduler as scheduler:
                for turn in scheduler.results(self._steps):
                    outcome = self._take(turn)
                    self._totals.add(outcome)
                    yield outcome
        finally:
            self._steps.close()

    def _measure(self) -> tuple[int, int, int]:
        """For the bar, on its thread. Each file in flight counts."""
        done, consumed, produced = self._passed, self._totals.consumed, self._totals.produced
        conversion, encoded = self._current, 0
        if conversion is not None:
            encoded = self._scheduler.input_delivered
            consumed, produced = consumed + encoded, produced + conversion.produced
        for step in [*self._scheduler.progress(), _END]:
            if isinstance(step, int):
                encoded += step
            elif step is _END or isinstance(step, _Turn):
                done += conversion.input_done(encoded) if conversion else 0
                conversion, encoded = getattr(step, "conversion", None), 0
        is_packing = self._command.action == "compress"
        return (done, consumed, produced) if is_packing else (done, produced, consumed)

    def _all_steps(self) -> Generator[Any, None, None]:
        for found in self._inputs:
            # Opening it may block, or it may be the output of an earlier file.
            if not found.is_regular or self._command.sync_every is not None:
                yield Gate()
            if found.is_due:
                yield from self._steps_of(_Turn(found))
            else:
                yield _Turn(found)

    def _steps_of(self, turn: _Turn) -> Iterator[Any]:
        try:
            turn.conversion = Conversion(turn.found, self._command, self._report, self._storage)
        except _FAULTS as fault:
            turn.fault = fault
            yield turn
            return
        last: object = _END
        steps = turn.conversion.steps()
        with turn.conversion.source.file:
            yield turn
            try:
                while not turn.is_over and (step := next(steps, None)) is not None:
                    turn.in_flight += not isinstance(step, Gate)
                    yield step
                    del step
            except _FAULTS as fault:
                last = fault
            finally:
                steps.close()
        if not turn.is_over:
            turn.in_flight += 1
            yield last

    def _take(self, turn: _Turn) -> Outcome:
        """Finish one file."""
        if (conversion := turn.conversion) is None:
            return Outcome(turn.found, turn.fault)
        self._scheduler.input_delivered, self._current = 0, conversion
        try:
            return conversion.finish(self._results(turn), self._named)
        except BrokenPipeError:
            raise
        except _FAULTS as fault:
            # Its frames would keep the file's blocks in memory.
            fault.__context__ = None
            return Outcome(turn.found, fault.with_traceback(None))
        finally:
            turn.is_over, self._current = True, None
            self._scheduler.cancel(turn.in_flight)
            self._passed += conversion.source.length or conversion.source.position

    def _results(self, turn: _Turn) -> Iterator[Any]:
        for result in self._scheduler.results(self._steps):
            turn.in_flight -= 1
            if result is _END:
                return
            if isinstance(result, Exception):
                raise result
            yield result
            del result
