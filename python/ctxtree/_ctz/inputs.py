"""Which files `ctz` works on, and how it reads them."""

import errno
import io
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import NamedTuple

from ctxtree._compression.options import Options
from ctxtree._compression.reference import Reference
from ctxtree._compression.transfer import FileSource
from ctxtree._ctz.command import STANDARD_STREAM, SUFFIX, Settings, has_suffix
from ctxtree._ctz.system import descriptor_named_by, status_of
from ctxtree._native.dictionary import MAX_SIZE, Loaded
from ctxtree._native.frame import CtzError

IS_AN_ARCHIVE = f"it already ends in {SUFFIX}"
TEMPORARY_PREFIX, TEMPORARY_SUFFIX = ".ctz-", ".tmp"


class Refusal(Exception):
    """`ctz` will not do what was asked with a file; the message says why."""


class OutputExists(Refusal):
    pass


class Input(NamedTuple):
    """A name on the command line, or one that `-r` found."""

    path: str
    is_regular: bool
    was_found: bool = False
    skipped_since: str | None = None
    error: Exception | None = None
    below: str | None = None
    """Its path below the folder in which it was found."""
    target: str | None = None
    """The output, if that was planned."""
    is_done: bool = False
    """The output exists, and `--skip-existing` leaves it at that."""
    is_replaced: bool = False
    """It is an archive, and its own output."""
    size: int | None = None
    """If a listing gave it."""

    @property
    def name(self) -> str:
        return "standard input" if self.path == STANDARD_STREAM else self.path

    @property
    def is_due(self) -> bool:
        return not (self.skipped_since or self.error or self.is_done)


def find_inputs(command: Settings) -> Iterator[Input]:
    for path in command.files:
        yield from inputs_at(path, command)


def inputs_at(path: str, command: Settings) -> Iterator[Input]:
    status = None if path == STANDARD_STREAM else status_of(path)
    mode = 0 if status is None else status.st_mode
    if stat.S_ISDIR(mode) and command.recursive:
        yield from _walk(path, command)
    elif stat.S_ISDIR(mode):
        reason = "Is a directory; -r takes the files in it"
        yield Input(path, False, error=IsADirectoryError(errno.EISDIR, reason, path))
    elif mode and descriptor_named_by(path) is None:
        yield named_input(path, mode, command)
    else:
        yield Input(path, stat.S_ISREG(mode))


def named_input(path: str, mode: int, command: Settings) -> Input:
    # What is named alone is meant, and so is each part of a joined output.
    is_choosy = len(command.files) > 1 and command.output is None
    reason = _reason_to_skip(path, mode, command, command.recompress) if is_choosy else None
    return Input(path, stat.S_ISREG(mode), False, reason)


def found_input(path: str, below: str, mode: int, command: Settings) -> Input:
    takes_archives = command.recompress and command.output_dir is not None
    reason = _reason_to_skip(path, mode, command, takes_archives)
    if _is_temporary(os.path.basename(path)):
        reason = "it is a temporary file of ctz"
    return Input(path, stat.S_ISREG(mode), True, reason, below=below)


def _walk(top: str, command: Settings) -> Iterator[Input]:
    """A folder is listed whole before any file in it is begun, so no output is taken for input."""
    pending = [(top, stat.S_IFDIR)]
    outputs = status_of(command.output_dir) if command.output_dir else None
    while pending:
        path, mode = pending.pop()
        if stat.S_ISDIR(mode):
            try:
                if outputs and path != top and os.path.samestat(outputs, os.stat(path)):
                    continue
                with os.scandir(path) as entries:
                    pending += sorted(((each.path, _kind(each)) for each in entries), reverse=True)
            except OSError as error:
                yield Input(path, False, True, error=error)
        elif command.action in ("compress", "train") or has_suffix(path):
            yield found_input(path, path[len(top) :].lstrip(os.sep), mode, command)


def _kind(entry: os.DirEntry[str]) -> int:
    if entry.is_symlink():
        return stat.S_IFLNK
    if not entry.is_dir(follow_symlinks=False):
        return stat.S_IFREG if entry.is_file(follow_symlinks=False) else stat.S_IFIFO
    if sys.platform == "win32" and entry.stat(follow_symlinks=False).st_reparse_tag == (
        stat.IO_REPARSE_TAG_MOUNT_POINT
    ):
        return stat.S_IFLNK
    return stat.S_IFDIR


def _reason_to_skip(path: str, mode: int, command: Settings, takes_archives: bool) -> str | None:
    if stat.S_ISLNK(mode):
        return "it is a symbolic link"
    if not stat.S_ISREG(mode):
        return "it is not a regular file"
    if command.action == "compress" and has_suffix(path) and not takes_archives:
        return IS_AN_ARCHIVE
    return None


def load_dictionary(path: str) -> Loaded:
    with open(path, "rb") as file:
        try:
            return Loaded(file.read(MAX_SIZE + 1))
        except CtzError as error:
            raise Refusal(f"{path}: {error}") from None


def load_reference(path: str, options: Options) -> Reference:
    from ctxtree._compression.whole import read_reference

    try:
        return read_reference(path, options)
    except CtzError as error:
        raise Refusal(str(error)) from None


def _is_temporary(name: str) -> bool:
    """Another run is writing it, or was killed."""
    if not (name.startswith(TEMPORARY_PREFIX) and name.endswith(TEMPORARY_SUFFIX)):
        return False
    return bool(re.fullmatch("[0-9a-f]{16,}", name[len(TEMPORARY_PREFIX) : -len(TEMPORARY_SUFFIX)]))


class InputFile(FileSource):
    """A file or standard input."""

    def __init__(self, path: str) -> None:
        self.path = None if path == STANDARD_STREAM else path
        file = io.FileIO(0, closefd=False) if self.path is None else io.FileIO(path)
        self.status = os.fstat(file.fileno())
        self.is_regular = stat.S_ISREG(self.status.st_mode)
        self.length = self.status.st_size if self.is_regular else None
        super().__init__(file, self.is_regular)

    def has_changed(self) -> bool:
        """Whether its name now stands for something that was not read."""
        assert self.path is not None
        now, then = os.stat(self.path), self.status
        unchanged = (now.st_size, now.st_mtime_ns) == (self.position, then.st_mtime_ns)
        return not (unchanged and os.path.samestat(now, then))

    def remove(self) -> None:
        assert self.path is not None
        try:
            os.unlink(self.path)
        except PermissionError:
            # Windows will not delete a read-only file.
            if sys.platform != "win32" or self.status.st_mode & stat.S_IWRITE:
                raise
            os.chmod(self.path, stat.S_IWRITE)
            try:
                os.unlink(self.path)
            except OSError:
                os.chmod(self.path, stat.S_IREAD)
                raise
