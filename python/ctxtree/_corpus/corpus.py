"""`Corpus`."""

from __future__ import annotations

import copy
import operator
import random
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import TYPE_CHECKING, Any, Literal, Self, SupportsIndex, overload

from ctxtree._compression.dictionary import Dictionary
from ctxtree._compression.options import integer
from ctxtree._corpus import reading, records, searching
from ctxtree._corpus.archive import Archive
from ctxtree._corpus.settings import Settings
from ctxtree._corpus.sources import find_sources
from ctxtree._corpus.spans import Lines, Span, parts_of
from ctxtree._corpus.table.stretches import Hints
from ctxtree._corpus.table.survey import Table
from ctxtree._extras import missing_extra

if TYPE_CHECKING:
    import dask.dataframe
    import polars
    import pyarrow
    from _typeshed import ReadableBuffer

    from ctxtree._corpus.table.filters import Filters
    from ctxtree._corpus.table.reader import TableReader


class Corpus(Sequence[bytes]):
    """The lines of one or more archives, read in place.

    It is a sequence: it has a length, indexes, slices and iteration, and each decodes only the
    blocks that it needs. A line is `bytes` and keeps its line feed. A file's last line may lack
    one, and no line spans two files. It holds no file open, and threads and forked workers may
    share it. It pickles as its files' names, with the dictionary and the reference.

    Args:
        source: A path, a glob, an fsspec URL, a binary file, or a list of those. A glob's files are
            sorted. A file is read from its present position; one that cannot seek is copied to a
            temporary file as it is read.
        threads: As in `ctxtree.decompress`.
        dictionary: The one that the archives were made with, if any.
        reference: Likewise.
        memlimit: As in `ctxtree.decompress`. A quarter more may hold blocks that were just read.
        header: Whether each file is a table whose first record holds the names of its columns.
            By default, reading it as a table guesses that.
        separator: The character between a table's cells. By default it is found from the data.

    Raises:
        CtzError: From any method, if a block or an index that it needs is damaged or cut.
    """

    def __init__(
        self,
        source: Any,
        *,
        threads: int = 0,
        dictionary: Dictionary | None = None,
        reference: ReadableBuffer | None = None,
        memlimit: int | None = None,
        header: bool | None = None,
        separator: str | bytes | None = None,
    ) -> None:
        if header is not None and not isinstance(header, bool):
            raise TypeError(f"header must be True, False or None, not {header!r}")
        self._header, self._separator = header, _checked_separator(separator)
        self._settings = Settings.of(threads, memlimit, dictionary, reference)
        self._lines = Lines([Span(Archive(each, self._settings)) for each in find_sources(source)])
        hints = Hints(header, None if self._separator is None else self._separator[0])
        self._table = Table([span.archive for span in self._lines.spans], hints, self._settings)

    def __len__(self) -> int:
        return self._lines.count()

    def __bool__(self) -> bool:
        return self._lines.find(0) is not None

    @overload
    def __getitem__(self, index: SupportsIndex) -> bytes: ...
    @overload
    def __getitem__(self, index: slice) -> list[bytes]: ...
    def __getitem__(self, index: SupportsIndex | slice) -> bytes | list[bytes]:
        if isinstance(index, slice):
            return self._slice(index)
        if not hasattr(index, "__index__"):
            raise TypeError(f"a corpus takes integers or slices, not {type(index).__name__}")
        if (place := self._lines.find(operator.index(index))) is None:
            raise IndexError("corpus index out of range")
        return self._lines.spans[place.span].line_at(place.offset)

    def __getitems__(self, indexes: Sequence[int]) -> list[bytes]:
        """PyTorch asks for a batch through this. In order, no block is decoded twice."""
        found = {index: self[index] for index in sorted(map(operator.index, indexes))}
        return [found[operator.index(index)] for index in indexes]

    def __iter__(self) -> Iterator[bytes]:
        return reading.lines(parts_of(self._lines.spans), self._settings.options)

    def split(self, count: int | None = None) -> list[Self]:
        """At most `count` pieces of whole records, in order; by default one for each block.

        A row with quoted line ends stays whole, and so does a FASTQ read. Each piece is a corpus
        that reads only its own blocks, so send it to a worker.
        """
        count = None if count is None else integer("count", count, 1)
        spans = [each for span in self._lines.spans for each in records.block_spans(span)]
        return [self._over(group) for group in records.grouped(spans, count or len(spans))]

    def shuffled(self, seed: int | None = None) -> Iterator[bytes]:
        """Every record once, in a random order that `seed` fixes.

        It takes the blocks in a random order and mixes the records of several at a time, in about
        128 MiB. A row with quoted line ends is one record, and so is a FASTQ read. With
        `header=True`, the first record of each file is left out.
        """
        draw = random.Random(None if seed is None else integer("seed", seed))
        spans, options = self._lines.spans, self._settings.options
        return chain.from_iterable(records.shuffled(spans, draw, self._header is True, options))

    def grep(
        self, pattern: str | bytes, *, fixed: bool = False, ignore_case: bool = False
    ) -> Iterator[tuple[int, bytes]]:
        """The index and the bytes of each line that matches, in order.

        The pattern is in ripgrep's syntax, or a plain string if it is `fixed`. A block of level 1
        whose words and strings cannot spell a match is not decoded.

        Raises:
            ValueError: If the pattern is malformed.
        """
        compiled = searching.compiled(pattern, fixed, ignore_case)
        return searching.matches(parts_of(self._lines.spans), compiled, self._settings.options)

    @property
    def schema(self) -> pyarrow.Schema:
        """The names and types of the table's columns. A piece has those of the whole."""
        return self._reader().schema()

    def to_arrow(
        self,
        columns: Sequence[str] | None = None,
        *,
        filters: Filters | None = None,
        schema: pyarrow.Schema | Mapping[str, pyarrow.DataType] | None = None,
        bad_rows: Literal["error", "skip"] = "error",
    ) -> pyarrow.Table:
        """The table that the files hold as delimited text or as JSON lines.

        Args:
            columns: Names, or dotted paths into JSON. By default, all.
            filters: A list of `(column, operator, value)` that must all hold, or a list of such
                lists of which one must, as in `pyarrow.parquet.read_table`.
            schema: Types for some columns, in place of those that are inferred.
            bad_rows: Whether a row that cannot be placed is an `"error"`, or one to `"skip"`.

        Raises:
            ValueError: If the data is no table, or lacks a column, or has a bad row.
        """
        reader = self._reader()
        return reader.read_all(reader.request(columns, filters, schema, bad_rows))

    def batches(
        self,
        columns: Sequence[str] | None = None,
        *,
        filters: Filters | None = None,
        schema: pyarrow.Schema | Mapping[str, pyarrow.DataType] | None = None,
        bad_rows: Literal["error", "skip"] = "error",
    ) -> pyarrow.RecordBatchReader:
        """What `to_arrow` gives, a block at a time."""
        reader = self._reader()
        return reader.stream(reader.request(columns, filters, schema, bad_rows))

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        """The whole table, by Arrow's stream protocol."""
        return self.batches().__arrow_c_stream__(requested_schema)

    def to_polars(
        self,
        *,
        schema: pyarrow.Schema | Mapping[str, pyarrow.DataType] | None = None,
        bad_rows: Literal["error", "skip"] = "error",
    ) -> polars.LazyFrame:
        """The table as a lazy frame. A query decodes only the columns and blocks that it needs."""
        reader = self._reader()
        from ctxtree._corpus.table.peers import to_polars

        return to_polars(reader, reader.request(None, None, schema, bad_rows))

    def to_dask(
        self,
        columns: Sequence[str] | None = None,
        *,
        filters: Filters | None = None,
        schema: pyarrow.Schema | Mapping[str, pyarrow.DataType] | None = None,
        bad_rows: Literal["error", "skip"] = "error",
    ) -> dask.dataframe.DataFrame:
        """What `to_arrow` gives, with a partition for each piece of `split`."""
        reader = self._reader()
        from ctxtree._corpus.table.peers import to_dask

        pieces = [piece._reader() for piece in self.split()]
        return to_dask(reader, pieces, reader.request(columns, filters, schema, bad_rows))

    def _reader(self) -> TableReader:
        try:
            from ctxtree._corpus.table.reader import TableReader
        except ModuleNotFoundError as error:
            raise missing_extra("reading a table needs pyarrow", "arrow") from error
        return TableReader(self._table, self._lines.spans)

    def __repr__(self) -> str:
        names = [span.archive.source.name for span in self._lines.spans]
        files = repr(names[0]) if len(names) == 1 else f"{len(names)} files"
        return f"<ctxtree.Corpus of {files}>"

    def _over(self, spans: list[Span]) -> Self:
        piece = copy.copy(self)
        piece._lines = Lines(spans)
        return piece

    def _slice(self, index: slice) -> list[bytes]:
        start, stop, step = (
            None if bound is None else operator.index(bound)
            for bound in (index.start, index.stop, index.step)
        )
        if step is not None and step <= 0:
            wanted = range(len(self))[index]
            return self[wanted[-1] : wanted[0] + 1 : -step][::-1] if wanted else []
        parts = parts_of(self._lines.select(start, stop))
        return list(islice(reading.lines(parts, self._settings.options), None, None, step))


# Pickles name the class by its public place.
Corpus.__module__ = "ctxtree"


def _checked_separator(separator: str | bytes | None) -> bytes | None:
    if separator is None:
        return None
    if not isinstance(separator, str | bytes):
        raise TypeError(f"separator must be str or bytes, not {type(separator).__name__}")
    byte = separator.encode() if isinstance(separator, str) else separator
    if len(byte) != 1 or byte in b'\r\n"':
        raise ValueError(f"separator must be one byte, and no quote or line end, not {separator!r}")
    return byte
