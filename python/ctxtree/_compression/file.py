"""`CtzFile`."""

from __future__ import annotations

import builtins
import io
import os
import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from ctxtree._compression import unclosed
from ctxtree._compression.buffers import BufferSource
from ctxtree._compression.dictionary import Dictionary, loaded
from ctxtree._compression.encoding import Encoder
from ctxtree._compression.guards import CallGuard, Uncopyable
from ctxtree._compression.options import DEFAULT_LEVEL, checked_options
from ctxtree._compression.readers import Reader, open_reader
from ctxtree._compression.transfer import can_seek, write_fully
from ctxtree._native.frame import CtzError

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from _typeshed import ReadableBuffer, StrOrBytesPath, WriteableBuffer
    from numpy.typing import NDArray

    class _Readable(Protocol):
        def read(self, size: int, /) -> bytes | None: ...

    class _Writable(Protocol):
        def write(self, data: bytes, /) -> object: ...

    File: TypeAlias = StrOrBytesPath | _Readable | _Writable

BINARY_MODES = ("r", "rb", "w", "wb", "x", "xb", "a", "ab")
# How long the end of the program waits for a daemon thread that may be stuck in a write.
_EXIT_PATIENCE_SECONDS = 60


class CtzFile(Uncopyable, io.BufferedIOBase):
    """A .ctz archive as a binary file, like `lzma.LZMAFile`.

    `file` is a path, or a binary file object, which is used from its present position and left
    open. Its `write` must take all that it is given; only a raw stream's count is read as a short
    write. A source that cannot seek is read in order.

    `mode` is "r" to read, "w" to overwrite, "x" to create or "a" to append, with or without "b".
    Appending warns if the archive is cut, and raises `CtzError` if the path holds other data. The
    other arguments are as in `ctxtree.compress` and `ctxtree.decompress`; reading ignores `level`,
    `block_size` and `long`. A writer keeps to `memlimit` as a `Compressor` does.

    What is written is complete only after `close`. A file that is left open is completed when it is
    collected, or when the program exits normally. A forked child leaves that to its parent, unless
    it writes to the file itself.

    Reading returns only verified data. A read that fails takes nothing, so after a `TimeoutError`
    from the source the next one goes on where it was.
    """

    # `close` also runs on an object whose `__init__` failed.
    _file: Any = None
    _is_closed = True
    _is_exiting = False
    # Where a writer left its file, once the descriptor has been given out.
    _file_position: int | None = None
    _was_bypassed = False
    _size_at_fork: int | None = None

    def __init__(
        self,
        file: File,
        mode: str = "r",
        *,
        level: int = DEFAULT_LEVEL,
        threads: int = 0,
        block_size: int | None = None,
        memlimit: int | None = None,
        executor: Executor | None = None,
        dictionary: Dictionary | None = None,
        long: int = False,
        reference: ReadableBuffer | None = None,
    ) -> None:
        self._lock = threading.RLock()
        if mode not in BINARY_MODES:
            raise ValueError(f"mode must be one of {', '.join(BINARY_MODES)}, not {mode!r}")
        options = checked_options(
            level,
            block_size=block_size,
            threads=threads,
            memlimit=memlimit,
            executor=executor,
            dictionary=loaded(dictionary),
            long=long,
            reference=reference,
        )
        self._mode = mode[0]
        self._reader: Reader | None = None
        self._encoder: Encoder | None = None
        self._guard = CallGuard()
        self._owns_file = isinstance(file, str | bytes | os.PathLike)
        self._file = _binary_file(file, self._mode)
        self._is_closed = False
        self._name = getattr(self._file, "name", None)
        if self._mode == "a":
            from ctxtree._compression.appending import check_end

            try:
                check_end(self._file, self._owns_file, getattr(dictionary, "id", None))
            except BaseException:
                self.close()
                raise
        if self._mode == "r":
            self._reader = open_reader(self._file, options)
        else:
            self._encoder = Encoder(options)
            unclosed.add(self, self._file)

    @property
    def closed(self) -> bool:
        """Whether `close` has been called."""
        return self._is_closed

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

    @name.setter
    def name(self, name: Any) -> None:
        self._name = name

    def close(self) -> None:
        """End the archive and close the file. After a failed write the archive is left cut.

        Raises `CtzError` if something else wrote to the file through `fileno`.
        """
        with self._lock:
            if self._file is None:
                return
            self._guard.check_idle()
            try:
                if self._reader is not None:
                    self._reader.close()
                elif self._encoder is not None and not self._guard.has_failed:
                    self._finish(self._encoder)
            finally:
                if self._encoder is not None:
                    self._encoder.scheduler.cancel()
                    unclosed.discard(self)
                file, self._file, self._reader, self._encoder = self._file, None, None, None
                self._is_closed = True
                if self._owns_file:
                    file.close()

    def fileno(self) -> int:
        """The descriptor of the underlying file, which holds the compressed bytes."""
        self._check_open()
        if not hasattr(self._file, "fileno"):
            raise io.UnsupportedOperation("the underlying file has no descriptor")
        descriptor = int(self._file.fileno())
        with self._lock:
            if self._encoder is not None and self._file_position is None and can_seek(self._file):
                self._file_position = self._file.tell()
        return descriptor

    def readable(self) -> bool:
        """Whether the file was opened for reading."""
        self._check_open()
        return self._mode == "r"

    def writable(self) -> bool:
        """Whether the file was opened for writing."""
        return not self.readable()

    def seekable(self) -> bool:
        """Whether the file is being read, from a source that can seek."""
        return self.readable() and self._reading().is_seekable

    def read(self, size: int | None = -1) -> bytes:
        """Return `size` bytes, fewer only at the end; by default all that are left.

        If the archive is cut before that, it raises `CtzError` at once, and leaves the data for
        `read1`, `readline` or a shorter `read`. A reader can try again once the file has grown.
        """
        with self._lock:
            return (self._reader or self._reading()).read(size)

    def read1(self, size: int = -1) -> bytes:
        """Return up to `size` bytes from no more than one block."""
        with self._lock:
            return self._reading().read1(size)

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        """Fill `buffer`, or as much of it as there is data for, and return the count."""
        with self._lock:
            return self._reading().readinto(buffer)

    def readline(self, size: int | None = -1) -> bytes:
        """Return the next line with its line end, or at most `size` bytes of it."""
        with self._lock:
            return (self._reader or self._reading()).readline(size)

    def readlines(self, hint: int | None = -1, /) -> list[bytes]:
        """Return the remaining lines, or stop once they exceed `hint` bytes."""
        with self._lock:
            return self._reading().readlines(hint)

    def peek(self, size: int = -1) -> bytes:
        """Return some of the next bytes, at least one unless at the end, without moving."""
        with self._lock:
            return self._reading().peek()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        """Move within the data, no further than its ends, and return the new position.

        It reads the index and decodes nothing. Only a file that is being read can seek.
        """
        with self._lock:
            return self._reading().seek(offset, whence)

    def tell(self) -> int:
        """The position in the data; when writing, the bytes written through this object."""
        with self._lock:
            return self._reading().tell() if self._encoder is None else self._encoder.size

    def write(self, data: ReadableBuffer | NDArray[Any]) -> int:
        """Take any buffer, and return its length in bytes."""
        with self._lock:
            encoder = self._encoder
            if (
                encoder
                and type(data) is bytes
                and not self._guard.has_failed
                and encoder.keep(data)
            ):
                return len(data)
            with BufferSource(data) as source:
                encoder = self._writing()
                self._emit(encoder, encoder.feed(source))
                return source.size

    def flush(self) -> None:
        """Pass on the blocks that are already compressed. Unlike `sync`, it cuts none short."""
        with self._lock:
            self._check_open()
            if self._encoder is not None and not (self._guard.has_failed or self._is_parents()):
                if self._is_exiting:
                    self._finish(self._encoder)
                else:
                    CtzFile.write(self, b"")
                self._flush_file()

    def sync(self) -> None:
        """Pass on all that was written, so that it can be read even if this process is killed.

        Each call ends a block, and the next one's model starts from nothing. To survive the loss
        of power as well, call `os.fsync(file.fileno())` afterwards.
        """
        with self._lock:
            encoder = self._writing()
            self._emit(encoder, encoder.sync())
            self._flush_file()

    def __del__(self) -> None:
        self._abandon()

    def _abandon(self) -> None:
        if self._file is not None:
            self._guard.has_failed |= self._is_parents()
            self.close()

    def _on_exit(self) -> None:
        if self._lock.acquire(timeout=_EXIT_PATIENCE_SECONDS):
            try:
                if self._encoder is not None and not getattr(self._file, "closed", False):
                    # Executors have been shut down by now.
                    scheduler = self._encoder.scheduler
                    scheduler.options = scheduler.options._replace(executor=None)
                    self._end_frame_for_exit()
            finally:
                self._lock.release()

    def _end_frame_for_exit(self) -> None:
        """Stay open, for what is logged later still. From now on each flush ends a frame."""
        self._is_exiting = True
        self.flush()

    def _on_fork(self) -> None:
        self._lock = threading.RLock()  # The thread that held it may not be in this process.
        self._size_at_fork = None if self._encoder is None else self._encoder.size

    def _is_parents(self) -> bool:
        """Whether this is a forked child that has not written, and so must not end the archive."""
        return self._encoder is not None and self._encoder.size == self._size_at_fork

    def _flush_file(self) -> None:
        if hasattr(self._file, "flush"):
            self._file.flush()

    def _finish(self, encoder: Encoder) -> None:
        self._note_bypass()
        self._emit(encoder, encoder.finish())
        if self._was_bypassed:
            self._was_bypassed = False
            raise CtzError(
                "something wrote uncompressed bytes into the archive through fileno(); "
                "give that library the file from ctxtree.open itself, with no wrapper around it"
            )

    def _note_bypass(self) -> None:
        if self._file_position is not None:
            self._was_bypassed |= self._file.tell() > self._file_position

    def _write_section(self, section: bytes) -> None:
        self._note_bypass()
        write_fully(self._file, section)
        if self._file_position is not None:
            self._file_position = self._file.tell()

    def _emit(self, encoder: Encoder, sections: Iterator[bytes]) -> None:
        with self._guard:
            try:
                for section in sections:
                    self._write_section(section)
                    del section
            except BaseException:
                if encoder.resume():  # Ctrl-C must not cost what earlier writes handed over.
                    self._guard = CallGuard()
                else:
                    encoder.scheduler.cancel()
                raise

    def _writing(self) -> Encoder:
        if (encoder := self._encoder) is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for writing")
        return encoder

    def _reading(self) -> Reader:
        if (reader := self._reader) is None:
            self._check_open()
            raise io.UnsupportedOperation("the file is not open for reading")
        return reader

    def _check_open(self) -> None:
        if self._file is None:
            raise ValueError("I/O operation on closed file")


def _binary_file(file: File, mode: str) -> Any:
    if isinstance(file, str | bytes | os.PathLike):
        return builtins.open(os.fspath(file), mode + "b", buffering=-1 if mode == "r" else 0)
    if isinstance(file, io.TextIOBase):
        raise TypeError("file must be opened in binary mode, not as text")
    method = "read" if mode == "r" else "write"
    if not hasattr(file, method):
        kind = type(file).__name__
        raise TypeError(f"file must be a path or have a {method} method; it is of type {kind}")
    return file
