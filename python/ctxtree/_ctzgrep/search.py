"""Runs all the files of a search through one scheduler, and prints their lines in order."""

from __future__ import annotations

import os
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

from ctxtree._compression.catalog import Catalog
from ctxtree._compression.decoding import Decoder
from ctxtree._compression.options import Options
from ctxtree._compression.scheduler import Gate, Scheduler
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource, write_fully
from ctxtree._ctz.display import say
from ctxtree._ctz.files import standard_output
from ctxtree._ctz.inputs import InputFile
from ctxtree._ctz.system import identity, status_of
from ctxtree._ctzgrep.command import STANDARD_INPUT, Command
from ctxtree._native.frame import MAX_HEADER_LENGTH, CtzError, read_header
from ctxtree._native.search import Lines, Pattern, Printer
from ctxtree._search import Searched, Stitcher, search_data, searching, skipping_jobs

# What fails one file, and spares the others.
_FAULTS = (CtzError, MemoryError, OSError)
_PLAIN_PIECE = 1 << 20
_MAGIC, _SHORT_FRAME = b"\xc7TZ", b"\xc1"
_END = object()


class _Turn:
    """The first step of a file. Its last is `_END`, or the exception that ended it."""

    def __init__(self, path: str) -> None:
        self.name = "(standard input)" if path == STANDARD_INPUT else path
        self.is_over = False


class Search:
    def __init__(self, command: Command, pattern: Pattern, options: Options) -> None:
        self._command, self._pattern, self._options = command, pattern, options
        files = command.files
        is_many = len(files) > 1 or (command.has("r") and all(map(os.path.isdir, files)))
        self._shows_names = is_many if command.shows_names is None else command.shows_names
        self._scheduler: Scheduler[Any] = Scheduler(options, has_many_inputs=is_many)
        self._output = standard_output().file
        self._has_selected = self._has_failed = False

    def run(self) -> int:
        """Return grep's exit status."""
        with closing(self._all_steps()) as steps, self._scheduler:
            results = self._results(steps)
            for turn in results:
                if isinstance(turn, _Turn):
                    self._take(turn, results)
                if self._has_selected and self._command.has("q"):
                    return 0
        return 2 if self._has_failed else int(not self._has_selected)

    def _results(self, steps: Iterator[Any]) -> Iterator[Any]:
        """A job that fails gives its error."""
        while True:
            try:
                result = self._scheduler.next(steps)
            except _FAULTS as fault:
                self._scheduler.cancel(1)
                result = fault
            if result is None:
                return
            yield result

    def _take(self, turn: _Turn, results: Iterator[Any]) -> None:
        command, name = self._command, os.fsencode(turn.name)
        prefix = name if self._shows_names else None
        printer = Printer(
            prefix, command.has("n"), command.context, command.most, self._has_selected
        )
        stitcher, selected = Stitcher(self._pattern), 0
        result = None
        while not (turn.is_over or printer.is_done):
            result = next(results)
            turn.is_over = not isinstance(result, Searched)
            pieces: list[Lines | int] = [stitcher.finish()] if result is _END else []
            for lines in pieces if turn.is_over else stitcher.add(result):
                if isinstance(lines, int):
                    printer.skip(lines)
                    continue
                selected = min(selected + lines.selected, command.most)
                if command.prints_lines:
                    write_fully(self._output, printer.print(lines))
                elif selected == command.most:
                    turn.is_over = True
        turn.is_over = True
        self._has_selected |= selected > 0
        if isinstance(result, _FAULTS):
            self._has_failed = True
            say(f"ctzgrep: {turn.name}: {_cause(result)}")
        elif command.has("l") and not command.has("q"):
            write_fully(self._output, (name + b"\n") * selected)
        elif command.has("c") and not command.has("q"):
            write_fully(self._output, b"%b%d\n" % (name + b":" if prefix else b"", selected))

    def _all_steps(self) -> Generator[Any, None, None]:
        for path, fault in self._paths():
            yield (turn := _Turn(path))
            try:
                if fault:
                    raise fault
                if not os.path.isfile(path) or path == STANDARD_INPUT:
                    yield Gate()  # To open it may take for ever.
                source = InputFile(path)
                with source.file:
                    self._refuse_output(source)
                    for step in self._steps_of(source):
                        yield step
                        if turn.is_over:
                            break
                yield _END
            except _FAULTS as error:
                yield error

    def _paths(self) -> Iterator[tuple[str, OSError | None]]:
        """As in grep, `-r` follows only the symbolic links that are named."""
        is_recursive = self._command.has("r")
        pending = self._command.files[::-1] or ["" if is_recursive else STANDARD_INPUT]
        while pending:
            path = pending.pop()
            is_folder = os.path.isdir(path) if path or self._command.files else True
            if not (is_recursive and is_folder) or path == STANDARD_INPUT:
                yield path, None
                continue
            try:
                with os.scandir(path or ".") as entries:
                    names = [
                        entry.name
                        for entry in entries
                        if not entry.is_symlink() and (entry.is_file() or entry.is_dir())
                    ]
            except OSError as error:
                yield path, error
            else:
                found = (os.path.join(path, name) for name in sorted(names, reverse=True))
                pending += (f"./{each}" if each == STANDARD_INPUT else each for each in found)

    def _refuse_output(self, source: InputFile) -> None:
        output = status_of(1) if source.is_regular and self._command.prints_lines else None
        if output and identity(output) == identity(source.status):
            raise OSError("input file is also the output")

    def _steps_of(self, source: InputFile) -> Iterator[Job | Gate]:
        pattern, options = self._pattern, self._options
        if not _is_archive(source, options):
            yield from _plain_steps(source, pattern)
        elif source.is_seekable and self._command.context is None:
            yield from skipping_jobs(Catalog(source, options), pattern)
        else:
            for step in Decoder(source, options).steps():
                yield searching(step, pattern) if isinstance(step, Job) else step


def _is_archive(source: InputFile, options: Options) -> bool:
    """By content; but a damaged archive that is named as one is not searched as text."""
    if (source.path or "").lower().endswith(".ctz"):
        return True
    # A pipe must not be waited for, unless its first byte could start an archive.
    if (first := source.peek(1)) == _MAGIC[:1]:
        return source.peek(len(_MAGIC)) == _MAGIC
    if first != _SHORT_FRAME or options.dictionary is None:
        return False
    try:
        return read_header(source.peek(MAX_HEADER_LENGTH), 0).dictionary_id == options.dictionary.id
    except CtzError:
        return False


def _plain_steps(source: FileSource, pattern: Pattern) -> Iterator[Job | Gate]:
    # On a pipe, what has arrived is searched and printed before more is waited for.
    gates = [] if source.is_seekable else [Gate(lambda: bool(source.is_ready()))]
    while data := source.read_some(_PLAIN_PIECE):
        yield Job(search_data, data, (pattern,), len(data), len(data), len(data) < _PLAIN_PIECE)
        yield from gates


def _cause(fault: Exception) -> str:
    if isinstance(fault, MemoryError):
        return "out of memory"
    return getattr(fault, "strerror", None) or str(fault)
