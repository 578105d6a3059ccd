"""What `ctz` does with one file: the steps to run, and where their results go."""

from __future__ import annotations

import os
import time
from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

from ctxtree._compression.decoding import Decoder
from ctxtree._compression.encoding import encoding_steps, with_index
from ctxtree._compression.transfer import FileSource
from ctxtree._ctz import display, formats
from ctxtree._ctz.command import STANDARD_STREAM, Settings
from ctxtree._ctz.files import NewFile, Sink
from ctxtree._ctz.inputs import Input, InputFile, Refusal
from ctxtree._ctz.plan import target_of
from ctxtree._ctz.report import Outcome, Report
from ctxtree._ctz.storage import Storage
from ctxtree._ctz.system import is_terminal
from ctxtree._native import frame
from ctxtree._native.copies import FarRepeats

if TYPE_CHECKING:
    from ctxtree._compression.layout import Damage
    from ctxtree._compression.tasks import Job
    from ctxtree._ctz.unpacking import Unpacked
    from ctxtree._ctz.verification import Verifier

_COPY_LENGTH = 1 << 20
# Far repeats are worth a remark from this share of the data on, and from so many bytes.
_NOTABLE_SHARE, _NOTABLE_SIZE = 1 / 3, 1 << 23


class Conversion:
    """Opens an input. Its `steps` may be drawn while earlier files are still being written."""

    def __init__(self, found: Input, command: Settings, report: Report, storage: Storage) -> None:
        self._found, self._name, self._command = found, found.name, command
        self._report, self._storage = report, storage
        self._started = time.monotonic()
        self.produced = 0
        self._is_damaged = False
        self._unpacked: Unpacked | None = None
        self._verifier: Verifier | None = None
        self._repeats = FarRepeats()
        # It is found with the first step, and said in the file's turn.
        self._warning: str | None = None
        loses_source = found.is_replaced or (command.recompress and command.remove)
        if command.action == "compress" and (command.verify or loses_source):
            from ctxtree._ctz import verification

            self._verifier = verification.Verifier(command.options)
        self.source = source = storage.open(found.path)
        if command.action != "compress" and not command.force and is_terminal(source.file):
            source.file.close()
            raise Refusal("will not read an archive from a terminal; name a file, or use -f")

    def steps(self) -> Generator[Any, None, None]:
        command, source, options = self._command, self.source, self._command.options
        if command.action == "list":
            from ctxtree._ctz.listing import listing

            yield from listing(self._name, source, command)
        elif command.selection is not None:
            from ctxtree._ctz.selection import selected_lines

            yield from selected_lines(source, command.selection, options)
        elif command.sync_every is not None:
            from ctxtree._ctz.live import live_sections

            yield from live_sections(source, command.sync_every, options)
        elif command.action == "compress":
            yield from self._encoding_steps()
        elif command.action == "test" or command.recover:
            yield from self._recovery_steps()
        elif command.force and self._is_for_stdout() and _is_foreign(source):
            yield from iter(lambda: source.read(_COPY_LENGTH), b"")
        else:
            yield from Decoder(source, options).steps()

    def input_done(self, handled: int) -> int:
        """The bytes of the file that are done, once its jobs have handled so many."""
        return self._unpacked.input_done(handled) if self._unpacked else handled

    def finish(self, results: Iterator[Any], inputs: set[tuple[int, int]]) -> Outcome:
        """Write the results. If the archive is damaged, this has said where."""
        command, sink = self._command, None
        if command.action == "list":
            display.show("\n".join(results))
            return Outcome(self._found)
        if command.action == "test" or command.recover:
            from ctxtree._compression.recovery import with_facts_checked

            results = with_facts_checked(results)
        if command.action == "test":
            self._pass_on(results, None)
        else:
            sink = self._choose_sink(inputs)
            is_whole_frame = command.action == "compress" and command.sync_every is None
            self._write(with_index(results) if is_whole_frame else results, sink)
        if self._is_damaged:
            if sink is not None:
                self._remark(f"recovered {self.produced} bytes")
            return Outcome(self._found, is_damaged=True)
        self._suggest_long((self._unpacked or self.source).position)
        is_file = isinstance(sink, NewFile)
        if command.remove and sink is not None and not self._found.is_replaced:
            self._remove_input(is_file)
        sizes = self.source.position, (self._unpacked or self.source).position, self.produced
        seconds, is_streamed = time.monotonic() - self._started, not (is_file or sink is None)
        return Outcome(self._found, None, False, *sizes, seconds, is_streamed)

    def _encoding_steps(self) -> Iterator[Any]:
        command, path = self._command, self._found.path
        head = self.source.peek(formats.HEAD_LENGTH)
        if not command.recompress:
            if kind := formats.format_of(head):
                advice = f"{command.spelled('--recompress')} would unpack it first"
                self._warning = f"already compressed with {kind}; {advice}"
        elif kind := formats.format_to_unpack(head, path):
            from ctxtree._ctz import unpacking

            self._unpacked = unpacking.Unpacked(self.source, kind, command.options)
        elif kind := formats.format_named_by(path):
            self._warning = f"not {kind} in spite of its name, so it is compressed as it is"
        try:
            jobs = encoding_steps(self._unpacked or self.source, command.options)
            if not (command.quiet or command.options.window or command.options.reference):
                jobs = map(self._sampled, jobs)
            yield from self._verifier.checked(jobs) if self._verifier else jobs
        finally:
            if self._unpacked:
                self._unpacked.close()

    def _sampled(self, job: Job) -> Job:
        if not job.is_sole:
            self._repeats.add(job.data)
        return job

    def _suggest_long(self, size: int) -> None:
        if self._repeats.repeated >= max(size * _NOTABLE_SHARE, _NOTABLE_SIZE):
            self._remark(
                "much of it repeats earlier blocks; "
                f"{self._command.spelled('--long')} would make it smaller"
            )

    def _recovery_steps(self) -> Iterator[Any]:
        from ctxtree._compression.recovery import recovery_steps

        source, options = self.source, self._command.options
        if source.is_regular or not self._command.recover:
            yield from recovery_steps(source, options)
            return
        import tempfile

        with tempfile.TemporaryFile() as copy:
            copy.writelines(iter(lambda: source.read(_COPY_LENGTH), b""))
            copy.seek(0)
            yield from recovery_steps(FileSource(copy, is_seekable=True), options)

    def _is_for_stdout(self) -> bool:
        return (self._command.output or self._found.path) == STANDARD_STREAM

    def _choose_sink(self, inputs: set[tuple[int, int]]) -> Sink:
        found, command, storage = self._found, self._command, self._storage
        path = found.target or target_of(found, command, storage)
        is_chosen_here = found.was_found and not command.output
        if is_chosen_here and os.path.lexists(path) and not _is_plain_file(path):
            raise Refusal(f"{path} is in the way, and -r writes only regular files")
        if command.output_dir is not None:
            storage.make_folder_for(path)
        return storage.sink(path, self.source, None if found.is_replaced else inputs, command)

    def _write(self, pieces: Iterator[Any], sink: Sink) -> None:
        command = self._command
        try:
            if isinstance(sink, NewFile):
                sink.create()
            elif command.action == "compress" and not command.force and is_terminal(sink.file):
                raise Refusal("will not write an archive to a terminal; see ctz --help, or use -f")
            self._pass_on(pieces, sink)
            if isinstance(sink, NewFile) and (self.produced or not self._is_damaged):
                if self._verifier:
                    with sink.read_back() as file:
                        self._verifier.check_file(file, (self._unpacked or self.source).position)
                if self._found.is_replaced and self.source.has_changed():
                    raise Refusal("changed while it was read, so it is not replaced")
                sink.commit(durable=command.remove)
        finally:
            sink.close()

    def _pass_on(self, pieces: Iterator[bytes | Damage], sink: Sink | None) -> None:
        if sink and self._report.progress and not isinstance(sink, NewFile):
            # A bar would garble text that goes to the same terminal.
            self._report.progress.is_hidden = is_terminal(sink.file)
        for piece in pieces:
            if self._warning:
                self._remark(self._warning)
                self._warning = None
            if isinstance(piece, bytes):
                self.produced += len(piece)
                if self._verifier:
                    self._verifier.note(piece)
                if sink is not None:
                    sink.write(piece)
            else:
                self._is_damaged = True
                self._report.say(f"ctz: {self._name}: {piece}")
            del piece

    def _remove_input(self, is_output_a_file: bool) -> None:
        if self.source.path is None:
            return
        if self._command.recover:
            self._remark("kept, since --recover never removes its input")
        elif self._is_for_stdout():
            self._remark("kept, since it was written to standard output")
        elif not (is_output_a_file and self.source.is_regular):
            self._remark("kept, since --rm needs a regular file on both sides")
        elif self._command.dictionary and os.path.samefile(
            self._command.dictionary, self.source.path
        ):
            self._remark("kept, since it is the dictionary")
        elif self._command.reference and os.path.samefile(
            self._command.reference, self.source.path
        ):
            self._remark("kept, since it is the reference")
        elif os.path.islink(self.source.path):
            self._remark("kept, since it is a symbolic link")
        elif self.source.has_changed():
            raise Refusal("changed while it was read, so it is not removed")
        else:
            self.source.remove()

    def _remark(self, message: str) -> None:
        self._report.remark(self._name, message)


def _is_foreign(source: InputFile) -> bool:
    """A damaged or a cut archive is not foreign, and must never pass for its own contents."""
    head = source.peek(frame.MIN_SECTION_LENGTH)
    try:
        frame.read_header(head, 0)
    except frame.CtzError as error:
        return not head or isinstance(error, frame.ForeignError)
    return False


def _is_plain_file(path: str) -> bool:
    return os.path.isfile(path) and not os.path.islink(path)
