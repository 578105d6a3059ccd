"""Cuts a file into stretches of whole rows, and opens each by its columns or by its text."""

from __future__ import annotations

import codecs
from bisect import bisect_right
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice, takewhile
from typing import Any, NamedTuple, TypeVar

from ctxtree._compression.tasks import Job
from ctxtree._corpus import reading
from ctxtree._corpus.archive import Archive
from ctxtree._corpus.spans import Span
from ctxtree._native.block import Cancel
from ctxtree._native.index import Block
from ctxtree._native.table import (
    FACT_TAG,
    BadRowError,
    Dialect,
    NeedsTextError,
    Rows,
    Selection,
    Summary,
)

# A dialect is guessed from at least so many bytes and lines, or else from the most bytes.
_SAMPLE_BYTES, _SAMPLE_LINES, _MOST_SAMPLE_BYTES = 1 << 18, 128, 1 << 24
# Finding the cells of the most crowded rows takes so many bytes for each of their own.
_MEMORY_PER_BYTE = 48
_QUICK_SIZE = 1 << 24
_ENCODINGS = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}


_Value = TypeVar("_Value")


def shared_property(make: Callable[[Any], _Value]) -> cached_property[_Value]:
    """Threads that race for it all get the same object, which `cached_property` does not ensure."""
    return cached_property(lambda self: vars(self).setdefault(make.__name__, make(self)))


class Hints(NamedTuple):
    header: bool | None
    separator: int | None


class TableFile:
    def __init__(self, archive: Archive, hints: Hints) -> None:
        self.archive, self.hints = archive, hints
        self.dialect: Dialect | None = None
        self.encoding: str | None = None
        """Unless the text is read as it is."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "units"}

    @shared_property
    def units(self) -> list[Unit]:
        blocks, first = [part.block for part in Span(self.archive).parts()], 0
        units = []
        for index, block in enumerate(blocks):
            if block.ends_record or index + 1 == len(blocks):
                sole = block if first == index else None
                units.append(Unit(self, blocks[first].start, block.start + block.size, sole))
                first = index + 1
        return units

    def units_within(self, span: Span) -> Iterator[Unit]:
        first = bisect_right(self.units, span.start, key=lambda unit: unit.stop)
        for unit in takewhile(lambda u: u.start < span.stop, islice(self.units, first, None)):
            start, stop = max(unit.start, span.start), int(min(unit.stop, span.stop))
            if self.encoding is None:
                yield unit if stop - start == unit.size else Unit(self, start, stop, None)
            elif start == unit.start:  # A span's lines may end within a character.
                yield unit

    def find_dialect(self) -> Dialect:
        start, number = bytearray(), 0
        while self.dialect is None:
            start += self.archive.decoded(number).data
            number += 1
            self.guess(start, len(start) == self.units[-1].stop)
        return self.dialect

    def guess(self, start: bytes | bytearray, is_all: bool) -> None:
        """Find the dialect, unless the data's `start` is too short for that."""
        size = _SAMPLE_BYTES
        while size <= len(start) and size < _MOST_SAMPLE_BYTES:
            if max(start.count(end, 0, size) for end in (b"\n", b"\r")) >= _SAMPLE_LINES:
                break
            size *= 4
        if size > len(start) and not is_all:
            return
        sample, self.encoding = bytes(start[:size]), _ENCODINGS.get(bytes(start[:2]))
        if self.encoding is not None:
            sample = sample.decode(self.encoding, "replace").encode()
        if size <= len(start):
            sample = sample[: max(sample.rfind(b"\n"), sample.rfind(b"\r")) + 1 or None]
        if (dialect := Dialect.guess(sample, *self.hints)) is None:
            raise ValueError(
                f"{self.archive.source.name} holds neither a delimited table nor JSON lines; "
                "if it is a table, give its separator"
            )
        self.dialect = dialect


class Unit:
    """One block of whole rows, or else data that has to be read in order to find where rows end."""

    def __init__(self, file: TableFile, start: int, stop: int, block: Block | None) -> None:
        self.file, self.start, self.stop, self.size = file, start, stop, stop - start
        self.block = block

    @cached_property
    def fact(self) -> bytes | None:
        block = self.block
        return (
            self.file.archive.fact(block.number, FACT_TAG) if block and block.is_indexed else None
        )

    @cached_property
    def _facts(self) -> tuple[bool, Summary | None]:
        assert self.file.dialect is not None
        return (False, None) if self.fact is None else self.file.dialect.read_facts(self.fact)

    @property
    def is_vouched_for(self) -> bool:
        """Whether the index says that its fields hold the table's cells."""
        return self._facts[0]

    @property
    def summary(self) -> Summary | None:
        """What the index says of its columns."""
        return self._facts[1]

    def stretches(self) -> Iterator[Stretch]:
        archive, encoding = self.file.archive, self.file.encoding
        if self.block is not None and encoding is None:
            source: Job | bytes = (job := archive.job(self.block.number))
            if job.is_partial:  # Its copies are put in here, in order.
                source = archive.decoded(self.block.number, job).data
            yield Stretch(self, source, self.start)
            return
        parts = Span(archive, self.start, self.stop).parts()
        pieces = (data for _, data in reading.read(parts, archive.settings.options))
        if encoding is not None:
            pieces = (text.encode() for text in codecs.iterdecode(pieces, encoding))
        dialect, rest, offset, lines = self.file.find_dialect(), b"", self.start, 0
        for piece in pieces:
            rest += piece
            if length := dialect.whole_rows(rest):
                text, rest = rest[:length], rest[length:]
                yield Stretch(self, text, offset, lines)
                offset += length
                # Otherwise the archive can count them, should a bad row need that.
                if encoding is not None or b"\n" not in text:
                    lines += text.count(b"\n") or text.count(b"\r")
        if rest:
            yield Stretch(self, rest, offset, lines)

    def bad_row(self, offset: int, lines_after: int, reason: str) -> ValueError:
        line = Span(self.file.archive, 0, offset).count_lines() + lines_after + 1
        return ValueError(
            f"{self.file.archive.source.name}, line {line}: {reason}; "
            'pass bad_rows="skip" to leave such rows out'
        )


class Stretch:
    """Whole rows on their way from a file to a batch. One thread at a time works on it."""

    def __init__(self, unit: Unit, source: Job | bytes, offset: int, lines: int = 0) -> None:
        """`source` decodes the unit's block, or is text. `lines` before it may be counted."""
        self.unit = unit
        self.summary: Summary | None = None
        self._source, self._offset, self._lines = source, offset, lines
        self._size = source.size if isinstance(source, Job) else len(source)
        # An index has facts of every block whose fields are a table's cells.
        self._is_coded = isinstance(source, Job) and not (
            unit.block and unit.block.is_indexed and unit.fact is None
        )
        self._rows: Rows | None = None
        self._is_gathered = False
        self._cancel: Cancel | None = None

    def step(self, work: Callable[[Stretch], list[Any]], is_alone: bool) -> Job | list[Any]:
        """A job for the scheduler; or its result, if it `is_alone` with no other to overlap."""

        def run(_: bytes, cancel: Cancel | None) -> list[Any]:
            self._cancel = cancel
            with self.unit.file.archive.named_errors():
                return work(self)

        memory = _MEMORY_PER_BYTE * self._size
        memory += self._source.memory if isinstance(self._source, Job) else 0
        options = self.unit.file.archive.settings.options
        options.check_memory(memory, "raise it to read the block as a table")
        if is_alone and self._size <= _QUICK_SIZE:
            with self.unit.file.archive.named_errors():
                is_quick = self._is_gathered or self._open_coded() is not None
            # It is over too soon to need cancelling, and a new thread would need new pages.
            if is_quick:
                return run(b"", None)
        return Job(run, b"", (), self._size, memory, True)

    def survey(self, selection: Selection, skips_bad_rows: bool) -> None:
        """Find the file's dialect, if this is enough for that, and then the rows' summary."""
        if self.unit.file.dialect is not None or self._guess():
            self.summary = self.unit.summary
            if self.summary is None:
                self.summary = self.rows(selection, skips_bad_rows).summary()

    def rows(self, selection: Selection, skips_bad_rows: bool, is_anew: bool = False) -> Rows:
        """They are gathered only once, unless the selection asks for more than it did."""
        dialect = self.unit.file.find_dialect()
        preamble = max(dialect.preamble - self._offset, 0)
        while is_anew or not self._is_gathered:
            try:
                self._open().gather(
                    dialect, preamble, selection, skips_bad_rows, self.unit.is_vouched_for
                )
                self._is_gathered, is_anew = True, False
            except NeedsTextError:
                self._rows, self._is_coded = None, False
            except BadRowError as error:
                line, reason = error.args
                offset = self.unit.start if self._lines else self._offset
                raise self.unit.bad_row(offset, self._lines + line, reason) from None
        return self._open()

    def release(self) -> None:
        """The thread that frees the rows can use their memory again."""
        self._rows = None
        self._is_gathered = False

    def _guess(self) -> bool:
        file, rows = self.unit.file, self._open_coded()
        dialect = None if rows is None else rows.guess_dialect(*file.hints)
        if dialect is not None:
            file.dialect = dialect
            return True
        file.guess(text := self._text(), self.unit is file.units[-1])
        if not self._is_coded:
            self._source = text
        return file.dialect is not None and file.encoding is None

    def _open_coded(self) -> Rows | None:
        if self._rows is None and self._is_coded:
            assert isinstance(self._source, Job)
            assert self.unit.block is not None
            try:
                self._rows = Rows.of_section(self._source.data, self.unit.block.position)
            except NeedsTextError:
                self._is_coded = False
        return self._rows if self._is_coded else None

    def _open(self) -> Rows:
        self._open_coded()
        if self._rows is None:
            self._rows, self._source = Rows.of_text(self._text()), b""
        return self._rows

    def _text(self) -> bytes:
        if not isinstance(job := self._source, Job):
            return job
        keywords = {} if job.dictionary is None else {"dictionary": job.dictionary}
        text: bytes = job.function(job.data, *job.arguments, self._cancel, **keywords)
        return text
