"""Input and output for `ctz`, such that no fault leaves a partial file or loses an input."""

import errno
import io
import os
import stat
import sys
from collections.abc import Callable
from typing import IO

from ctxtree._compression.transfer import read_fully, write_fully
from ctxtree._ctz.options import STANDARD_STREAM

_COPY_LENGTH = 1 << 20


class Refusal(Exception):
    """`ctz` will not do what was asked with a file; the message says why."""


class Source:
    """A file or standard input."""

    def __init__(self, path: str) -> None:
        self.path = None if path == STANDARD_STREAM else path
        self.file = io.FileIO(0, closefd=False) if self.path is None else io.FileIO(path)
        self.status = os.fstat(self.file.fileno())
        self.is_regular = stat.S_ISREG(self.status.st_mode)
        self.consumed = 0
        self._ended = False

    def read(self, count: int) -> bytes:
        # A terminal would wait for more after its end.
        data = b"" if self._ended else read_fully(self.file, count)
        self._ended = len(data) < count or self._ended
        self.consumed += len(data)
        return data

    def skip(self, count: int) -> None:
        if self.is_regular:
            self.file.seek(count, os.SEEK_CUR)
        else:
            self.read(count)

    def seekable(self) -> IO[bytes]:
        """The rest of the input as a file that can seek: a temporary copy, if need be."""
        if self.is_regular:
            self.consumed += self.status.st_size - self.file.tell()
            return open(self.file.fileno(), "rb", closefd=False)
        import tempfile

        copy = tempfile.TemporaryFile()  # noqa: SIM115 (the caller closes it)
        while piece := self.read(_COPY_LENGTH):
            copy.write(piece)
        copy.seek(0)
        return copy

    def remove(self) -> None:
        """Delete the file, unless it holds something that was not read."""
        assert self.path is not None
        self.file.close()
        now, then = os.stat(self.path), self.status
        unchanged = (now.st_size, now.st_mtime_ns) == (self.consumed, then.st_mtime_ns)
        if not (unchanged and os.path.samestat(now, then)):
            raise Refusal("changed while it was read, so it is not removed")
        os.unlink(self.path)


class Sink:
    """Standard output, a device or a pipe: what is written cannot be taken back."""

    def __init__(self, name: str, file: io.FileIO) -> None:
        self.name = name
        self.file = file

    def write(self, data: bytes) -> None:
        try:
            write_fully(self.file, data)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL and not self.file.seekable():
                raise BrokenPipeError from None  # This is how Windows reports a closed pipe.
            raise _naming(error, self.name) from None

    def close(self) -> None:
        self.file.close()


class NewFile(Sink):
    """A file that has a temporary name until `commit`; `close` without it leaves nothing.

    `create` is a step of its own, so that Ctrl-C finds no moment at which the file exists
    and nobody is bound to close it.
    """

    def __init__(self, path: str, overwrite: bool, like: os.stat_result | None) -> None:
        self.name = path
        self._overwrite = overwrite
        self._like = like
        self._folder = os.path.dirname(path) or os.curdir
        self._temporary = os.path.join(self._folder, f".ctz-{os.urandom(8).hex()}.tmp")

    def create(self) -> None:
        mode = 0o666 if self._like is None else 0o600
        try:
            self.file = io.FileIO(
                self._temporary, "x", opener=lambda path, flags: os.open(path, flags, mode)
            )
        except OSError as error:
            raise _naming(error, self.name) from None

    def commit(self, durable: bool) -> None:
        try:
            if self._like is not None:
                self._copy_attributes(self._like)
            if durable or (self._overwrite and os.path.lexists(self.name)):
                os.fsync(self.file.fileno())
            self.file.close()
            self._rename()
            if durable:
                _sync_folder(self._folder)
        except OSError as error:
            raise _naming(error, self.name) from None

    def close(self) -> None:
        if hasattr(self, "file"):
            _attempt(self.file.close)
        if sys.platform == "win32":  # It will not delete a read-only file.
            _attempt(lambda: os.chmod(self._temporary, stat.S_IWRITE))
        _attempt(lambda: os.unlink(self._temporary))

    def _copy_attributes(self, like: os.stat_result) -> None:
        """Copy what the file system and this user's rights allow, granting nobody more."""
        path, mode = self._temporary, stat.S_IMODE(like.st_mode)
        if sys.platform != "win32":
            if not _attempt(lambda: os.chown(path, -1, like.st_gid)):
                mode &= ~(stat.S_ISGID | stat.S_IRWXG) | (mode & stat.S_IRWXO) << 3
            if not _attempt(lambda: os.chown(path, like.st_uid, -1)):
                mode &= ~stat.S_ISUID
        _attempt(lambda: os.utime(path, ns=(like.st_atime_ns, like.st_mtime_ns)))
        _attempt(lambda: os.chmod(path, mode))

    def _rename(self) -> None:
        if not self._overwrite:
            # A link fails where the name was taken meanwhile; a rename would replace that file.
            if os.name == "posix" and _attempt(lambda: os.link(self._temporary, self.name)):
                return
            _refuse_existing(self.name)
        os.replace(self._temporary, self.name)


def choose_sink(path: str, source: Source, inputs: set[tuple[int, int]], force: bool) -> Sink:
    """Decide how to write `path`. `inputs` holds the identity of every file named as one."""
    to_stdout = path == STANDARD_STREAM
    status = status_of(1 if to_stdout else path)
    if status is not None:
        is_regular = stat.S_ISREG(status.st_mode)
        if is_regular and identity(status) in {identity(source.status), *inputs}:
            raise Refusal(f"{'standard output' if to_stdout else path} is also an input")
        if stat.S_ISDIR(status.st_mode):
            raise Refusal(f"{path} is a directory")
        # /dev/stdout is a link, which must be written through and not replaced.
        stdout = status_of(1)
        to_stdout |= os.path.islink(path) and bool(stdout and os.path.samestat(status, stdout))
        if not (is_regular or to_stdout):
            if stat.S_ISBLK(status.st_mode) and not force:
                _refuse_existing(path)
            return Sink(path, io.FileIO(path, "w"))
    if to_stdout:
        return Sink("standard output", io.FileIO(1, "w", closefd=False))
    if not force:
        _refuse_existing(path)
    return NewFile(path, force, source.status if source.path and source.is_regular else None)


def status_of(file: str | int) -> os.stat_result | None:
    try:
        return os.stat(file)
    except OSError:
        return None


def identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def _refuse_existing(path: str) -> None:
    if os.path.lexists(path):
        raise Refusal(f"{path} already exists; use -f to overwrite it")


def _sync_folder(folder: str) -> None:
    """Put a new name on disk, where a folder can be opened and synced at all."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise


def _attempt(action: Callable[[], object]) -> bool:
    try:
        action()
    except OSError:
        return False
    return True


def _naming(error: OSError, name: str) -> OSError:
    """The same error about the file that the user knows, not the temporary one."""
    return OSError(error.errno, error.strerror, name)
