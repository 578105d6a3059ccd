"""What `ctz` asks of the operating system, where systems differ."""

import errno
import io
import os
import sys

_MOST_LINKS = 40


def status_of(file: str | int) -> os.stat_result | None:
    try:
        return os.stat(file)
    except OSError:
        return None


def identity(status: os.stat_result) -> tuple[int, int]:
    return status.st_dev, status.st_ino


def descriptor_named_by(path: str) -> int | None:
    """The open descriptor that a path such as /dev/fd/3 or /dev/stderr stands for."""
    for _ in range(_MOST_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name) if os.path.exists(path) else None
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


def is_terminal(file: io.FileIO) -> bool:
    """On Windows `isatty` holds for every character device, even NUL."""
    if sys.platform == "win32" and file.isatty():
        import ctypes
        import msvcrt

        handle = ctypes.c_void_p(msvcrt.get_osfhandle(file.fileno()))
        return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
    return file.isatty()


def put_on_disk(descriptor: int) -> None:
    """On macOS `fsync` leaves the data in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.ENOTTY, errno.EINVAL):
                raise
    os.fsync(descriptor)


def put_folder_on_disk(folder: str) -> None:
    """Make a new name last, where a folder can be opened and synced at all."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            put_on_disk(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EINVAL, errno.ENOTSUP, errno.EBADF):
            raise
