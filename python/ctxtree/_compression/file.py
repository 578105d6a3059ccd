"""`CtzFile` and `open`."""

from __future__ import annotations

import builtins
import io
import os
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, overload

from ctxtree._compression.arguments import checked_coding, checked_workers
from ctxtree._compression.readers import open_reader
from ctxtree._compression.streams import DEFAULT_LEVEL, Encoder, Fuse, Uncopyable
from ctxtree._compression.transfer import BufferReader, can_seek, write_fully
from ctxtree._native.frame import MIN_RECORD_LENGTH

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer, StrOrBytesPath, WriteableBuffer
    from numpy.typing import NDArray

    class _Readable(Protocol):
        def read(self, size: int, /) -> bytes | None: ...

    class _Writable(Protocol):
        def write(self, data: bytes, /) -> object: ...

    _File: TypeAlias = StrOrBytesPath | _Readable | _Writable
    _BinaryMode: TypeAlias = Literal["r", "rb", "w", "wb", "x", "xb", "a", "ab"]
    _TextMode: TypeAlias = Literal["rt", "wt", "xt", "at"]

_BINARY_MODES = ("r", "rb", "w", "wb", "x", "xb", "a", "ab")


class CtzFile(Uncopyable, io.BufferedIOBase):
    """A .ctz archive as a binary file, like `lzma.LZMAFile`.

    `file` is a path, or a binary file object, which is used from its present position and left
    open. `mode` is "r" to read, "w" to overwrite, "x" to create or "a" to append, with or
    without "b". The other arguments are as in `ctxtree.compress` and `ctxtree.decompress`;
    reading ignores `level` and `block_size`. What is written is complete only after `close`.
    """

    # `close` also runs on an object whose `__init__` failed.
    _file: Any = None

    def __init__(
        self,
        file: _File,
        mode: str = "r",
        *,
        level: int = DEFAULT_LEVEL,
        threads: int = 0,
        block_size: int | None = None,
        memlimit: int | None = None,
        executor: Executor | None = None,
    ) -> None:
        # Reads take it too: a BufferedReader frees its buffer under a thread that awaits its turn.
        self._lock = threading.RLock()
        if mode not in _BINARY_MODES:
            raise ValueError(f"mode must be one of {', '.join(_BINARY_MODES)}, not {mode!r}")
        coding = checked_coding(level, block_size)
        workers = checked_workers(threads, memlimit, executor)
        self._mode = mode[0]
        self._reader: io.BufferedReader[Any] | None = None
        self._encoder: Encoder | None = None
        self._fuse = Fuse()
        self._owns_file = isinstance(file, str | bytes | os.PathLike)
        self._file = _binary_file(file, self._mode)
        self._name = getattr(self._file, "name", None)
        if self._mode == "r":
            self._reader = open_reader(self._file, workers)
        else:
            self._encoder = Encoder(*coding, workers)

    @property
    def closed(self) -> bool:
        return self._file is None

    @property
    def mode(self) -> str:
        """Either "rb" or "wb"."""
        return "rb" if self._mode == "r" else "wb"

    @property
    def name(self) -> Any:
        """The name of the underlying file, if it has one."""
        if self._name is None:
            raise AttributeError("the underlying file has no name")
        return self._name

    def close(self) -> None:
        """End the archive and close the file. After a failed write the archive is left cut."""
        with self._lock:
            if self._file is None:
                return
            self._fuse.check_idle()
            try:
                if self._reader is not None:
                    self._reader.close()
                elif self._encoder is not None and not self._fuse.blown:
                    self._emit(self._encoder, self._encoder.finish())
            finally:
                if self._encoder is not None:
                    self._encoder.cancel()
                file, self._file, self._reader, self._encoder = self._file, None, None, None
                if self._owns_file:
                    file.close()

    def fileno(self) -> int:
        """The descriptor of the underlying file, which holds the compressed bytes."""
        self._check_open()
        if not hasattr(self._file, "fileno"):
            raise io.UnsupportedOperation("the underlying file has no descriptor")
        return int(self._file.fileno())

    def readable(self) -> bool:
        self._check_open()
        return self._mode == "r"

    def writable(self) -> bool:
        return not self.readable()

    def seekable(self) -> bool:
        return self.readable() and self._reading().seekable()

    def read(self, size: int | None = -1) -> bytes:
        """Return `size` bytes, fewer only at the end; by default all that are left."""
        with self._lock:
            return self._reading().read(size)

    def read1(self, size: int = -1) -> bytes:
        """Return up to `size` bytes from no more than one block."""
        with self._lock:
            return self._reading().read1(size)

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        with self._lock:
            return self._reading().readinto(buffer)

    def readline(self, size: int | None = -1) -> bytes:
        with self._lock:
            return self._reading().readline(size)

    def peek(self, size: int = -1) -> bytes:
        """Return some of the next bytes, at least one unless at the end, without moving."""
        with self._lock:
            return self._reading().peek(size)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move within the data, no further than its ends, and return the new position.

        It reads block headers and decodes nothing. Only a file that is being read can seek.
        """
        with self._lock:
            return self._reading().seek(offset, whence)

    def tell(self) -> int:
        """The position in the data; when writing, the bytes written through this object."""
        with self._lock:
            return self._reading().tell() if self._encoder is None else self._encoder.size

    def write(self, data: ReadableBuffer | NDArray[Any]) -> int:
        """Take any buffer, and return its length in bytes."""
        with self._lock, BufferReader(data) as source:
            if self._encoder is None:
                self._check_open()
                raise io.UnsupportedOperation("the file is not open for writing")
            self._emit(self._encoder, self._encoder.feed(source.read))
            return source.size

    def flush(self) -> None:
        """Pass on the blocks that are already compressed. It never cuts a block short."""
        with self._lock:
            self._check_open()
            if self._encoder is not None and not self._fuse.blown:
                self.write(b"")
                if hasattr(self._file, "flush"):
                    self._file.flush()

    def _emit(self, encoder: Encoder, records: Iterator[bytes]) -> None:
        with self._fuse:
            try:
                for record in records:
                    write_fully(self._file, record)
                    del record
            except BaseException:
                if encoder.resume():  # Ctrl-C must not cost what earlier writes handed over.
                    self._fuse = Fuse()
                else:
                    encoder.cancel()
                raise

    def _reading(self) -> io.BufferedReader[Any]:
        if (reader := self._reader) is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for reading")
        return reader

    def _check_open(self) -> None:
        if self._file is None:
            raise ValueError("I/O operation on closed file")


class _TextTarget(CtzFile):
    """A file under a text layer, which writes a byte-order mark only at the start of the data.

    `io.TextIOWrapper` looks for that start only in a file that says it can seek. Otherwise it
    leaves the mark out of UTF-16, and repeats it when appending "utf-8-sig".
    """

    _is_probed = False

    def text_layer(self, *settings: Any) -> io.TextIOWrapper:
        self._is_probed = True
        try:
            return io.TextIOWrapper(self, *settings)
        finally:
            self._is_probed = False

    def seekable(self) -> bool:
        return self._is_probed or super().seekable()

    def tell(self) -> int:
        if self._is_probed and self._mode == "a" and can_seek(self._file):
            return int(self._file.tell() > MIN_RECORD_LENGTH)
        return super().tell()


def _binary_file(file: _File, mode: str) -> Any:
    if isinstance(file, str | bytes | os.PathLike):
        return builtins.open(os.fspath(file), mode + "b")
    if isinstance(file, io.TextIOBase):
        raise TypeError("file must be opened in binary mode, not as text")
    method = "read" if mode == "r" else "write"
    if not hasattr(file, method):
        kind = type(file).__name__
        raise TypeError(f"file must be a path or have a {method} method; it is of type {kind}")
    return file


@overload
def open(
    file: _File,
    mode: _BinaryMode = "rb",
    *,
    level: int = ...,
    encoding: None = None,
    errors: None = None,
    newline: None = None,
    threads: int = ...,
    block_size: int | None = ...,
    memlimit: int | None = ...,
    executor: Executor | None = ...,
) -> CtzFile: ...


@overload
def open(
    file: _File,
    mode: _TextMode,
    *,
    level: int = ...,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
    threads: int = ...,
    block_size: int | None = ...,
    memlimit: int | None = ...,
    executor: Executor | None = ...,
) -> io.TextIOWrapper: ...


@overload
def open(
    file: _File,
    mode: str,
    *,
    level: int = ...,
    encoding: str | None = ...,
    errors: str | None = ...,
    newline: str | None = ...,
    threads: int = ...,
    block_size: int | None = ...,
    memlimit: int | None = ...,
    executor: Executor | None = ...,
) -> CtzFile | io.TextIOWrapper: ...


def open(
    file: _File,
    mode: str = "rb",
    *,
    level: int = DEFAULT_LEVEL,
    encoding: str | None = None,
    errors: str | None = None,
    newline: str | None = None,
    threads: int = 0,
    block_size: int | None = None,
    memlimit: int | None = None,
    executor: Executor | None = None,
) -> CtzFile | io.TextIOWrapper:
    """Open a .ctz archive, like `lzma.open`.

    `mode` is "r", "w", "x" or "a", then "b" (the default) for a `CtzFile`, or "t" for text with
    `encoding`, `errors` and `newline` as in the built-in `open`. See `CtzFile` for the rest.
    """
    if not isinstance(mode, str):
        raise TypeError(f"mode must be a string, not {type(mode).__name__}")
    if mode not in _BINARY_MODES and mode.replace("t", "", 1) not in ("r", "w", "x", "a"):
        raise ValueError(f"mode must be r, w, x or a, then b, t or nothing, not {mode!r}")
    access = mode.strip("bt")
    if "t" in mode:
        encoding = io.text_encoding(encoding)
        # A trial, so that a misspelt encoding does not cost the file its contents.
        io.TextIOWrapper(io.BytesIO(), encoding, errors, newline)
    else:
        for name, value in ("encoding", encoding), ("errors", errors), ("newline", newline):
            if value is not None:
                raise ValueError(f"{name} needs a text mode, such as {access + 't'!r}")
    kind = _TextTarget if "t" in mode and access != "r" else CtzFile
    binary = kind(
        file,
        access,
        level=level,
        threads=threads,
        block_size=block_size,
        memlimit=memlimit,
        executor=executor,
    )
    if isinstance(binary, _TextTarget):
        return binary.text_layer(encoding, errors, newline)
    return io.TextIOWrapper(binary, encoding, errors, newline) if "t" in mode else binary
