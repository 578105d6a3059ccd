"""Output for `ctz`, such that no fault leaves a partial file or loses an input."""

import errno
import io
import os
import stat
import sys
from collections.abc import Callable
from typing import BinaryIO

from ctxtree._compression.transfer import write_fully
from ctxtree._ctz.command import STANDARD_STREAM, Settings
from ctxtree._ctz.inputs import TEMPORARY_PREFIX, TEMPORARY_SUFFIX, InputFile, OutputExists, Refusal
from ctxtree._ctz.system import (
    descriptor_named_by,
    identity,
    put_folder_on_disk,
    put_on_disk,
    status_of,
)
from ctxtree._signals import cleanups

# A restored file has holes where its data holds this.
_ZEROS = bytes(1 << 15)


class Sink:
    """Standard output, a device or a pipe: what is written cannot be taken back."""

    def __init__(self, name: str, file: io.FileIO) -> None:
        self.name = name
        self.file = file

    def write(self, data: bytes) -> None:
        self._send(data)

    def _send(self, data: bytes | memoryview) -> None:
        try:
            write_fully(self.file, data)
        except OSError as error:
            if sys.platform == "win32" and error.errno == errno.EINVAL and not self.file.seekable():
                raise BrokenPipeError from None  # This is how Windows reports a closed pipe.
            raise _naming(error, self.name) from None

    def close(self) -> None:
        self.file.close()


class NewFile(Sink):
    """A file that has a temporary name until `commit`; `close` without it leaves nothing."""

    def __init__(self, name: str, like: os.stat_result | None, command: Settings) -> None:
        self.name = name
        # Output goes through a symbolic link, which stays.
        self._path = os.path.realpath(name) if os.path.islink(name) else name
        self._command = command
        self._overwrite = command.force
        self._keeps_holes = command.action == "decompress"
        self._ends_in_hole = False
        self._like = like
        self._folder = os.path.dirname(self._path) or os.curdir
        self._temporary = os.path.join(self._folder, temporary_name(command))

    def create(self) -> None:
        cleanups.append(self._discard)
        mode = 0o666 if self._like is None else 0o600
        try:
            self.file = io.FileIO(
                self._temporary, "x", opener=lambda path, flags: os.open(path, flags, mode)
            )
        except OSError as error:
            raise _naming(error, self.name) from None

    def write(self, data: bytes) -> None:
        view, written = memoryview(data), 0
        for start in range(0, len(data) if self._keeps_holes else 0, len(_ZEROS)):
            if data.startswith(_ZEROS[: len(data) - start], start):
                self._write(view[written:start])
                written = min(start + len(_ZEROS), len(data))
                self.file.seek(written - start, os.SEEK_CUR)
                self._ends_in_hole = True
        self._write(view[written:])

    def read_back(self) -> BinaryIO:
        """Open what was written. Only `commit` or `close` may follow."""
        return open(self._temporary, "rb")

    def commit(self, durable: bool) -> None:
        try:
            if self._ends_in_hole:
                self.file.truncate()
            # Windows may set the time again as it closes a file that was written.
            if sys.platform != "win32":
                self._copy_attributes()
            if durable or (self._overwrite and os.path.lexists(self._path)):
                put_on_disk(self.file.fileno())
            self.file.close()
            if sys.platform == "win32":
                self._copy_attributes()
            self._rename()
            if durable:
                put_folder_on_disk(self._folder)
        except OSError as error:
            raise _naming(error, self.name) from None

    def close(self) -> None:
        self._discard()
        cleanups.remove(self._discard)

    def _write(self, data: memoryview) -> None:
        if data:
            self._ends_in_hole = False
            self._send(data)

    def _discard(self) -> None:
        if hasattr(self, "file"):
            _attempt(self.file.close)
        if sys.platform == "win32":  # It will not delete a read-only file.
            _attempt(lambda: os.chmod(self._temporary, stat.S_IWRITE))
        _attempt(lambda: os.unlink(self._temporary))

    def _copy_attributes(self) -> None:
        """Copy what the file system and this user's rights allow, granting nobody more."""
        if (like := self._like) is None:
            return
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
            if os.name == "posix" and _attempt(lambda: os.link(self._temporary, self._path)):
                return
            if os.path.lexists(self._path) and not self._is_there_already():
                raise exists_already(self._path, self._command)
        os.replace(self._temporary, self._path)

    def _is_there_already(self) -> bool:
        """An earlier attempt may have come this far before its worker died."""
        if self._command.job_id is None:
            return False
        import filecmp

        return filecmp.cmp(self._temporary, self._path, shallow=False)


class LiveFile(NewFile):
    """A file that can be read while it grows, and so has its name at once and always stays."""

    def create(self) -> None:
        self._temporary = self._path
        if self._overwrite and os.path.lexists(self._path):
            _attempt(lambda: os.unlink(self._path))
        super().create()

    def _discard(self) -> None:
        if hasattr(self, "file"):
            _attempt(self.file.close)

    def _rename(self) -> None:
        pass


def choose_sink(
    path: str, source: InputFile | None, inputs: set[tuple[int, int]] | None, command: Settings
) -> Sink:
    """Decide how to write `path`. `inputs` holds the identity of every file named as one.

    It is None where the source itself is to be replaced.
    """
    to_stdout = path == STANDARD_STREAM
    status = status_of(1 if to_stdout else path)
    if status is not None:
        is_regular = stat.S_ISREG(status.st_mode)
        is_source = source is not None and os.path.samestat(status, source.status)
        if is_regular and inputs is not None and (identity(status) in inputs or is_source):
            raise Refusal(f"{'standard output' if to_stdout else path} is also an input")
        if stat.S_ISDIR(status.st_mode):
            raise Refusal(f"{path} is a directory")
        if not to_stdout and (descriptor := descriptor_named_by(path)) is not None:
            return Sink(path, io.FileIO(descriptor, "w", closefd=False))
        if not (is_regular or to_stdout):
            if stat.S_ISBLK(status.st_mode) and not command.force:
                raise exists_already(path, command)
            return Sink(path, io.FileIO(path, "w"))
    if to_stdout:
        return standard_output()
    if not command.force and command.job_id is None and os.path.lexists(path):
        raise exists_already(path, command)
    kind = NewFile if command.sync_every is None else LiveFile
    return kind(
        path, source.status if source and source.path and source.is_regular else None, command
    )


def standard_output() -> Sink:
    """On a Windows console, `open` gives a stream that takes UTF-8, where `FileIO` garbles it."""
    return Sink("standard output", open(1, "wb", 0, closefd=False))


def temporary_name(command: Settings) -> str:
    return f"{TEMPORARY_PREFIX}{command.job_id or ''}{os.urandom(8).hex()}{TEMPORARY_SUFFIX}"


def exists_already(path: str, command: Settings) -> OutputExists:
    return OutputExists(f"{path} already exists; use {command.spelled('-f')} to overwrite it")


def _attempt(action: Callable[[], object]) -> bool:
    try:
        action()
    except OSError:
        return False
    return True


def _naming(error: OSError, name: str) -> OSError:
    """The same error about the file that the user knows, not the temporary one."""
    return OSError(error.errno, error.strerror, name)
