"""Turns one small file into standard output, as scripts that loop over files ask.

It imports only the extension. Whatever is unusual or wrong it leaves, untouched, to the whole
command, so it has no message of its own.
"""

import io
import os
import stat

from ctxtree._array_files import place_of_header
from ctxtree._ctz import formats
from ctxtree._native.block import decode_block, encode_block
from ctxtree._native.frame import CtzError
from ctxtree._native.index import FrameIndex, Walker

TYPE_CHECKING = False
if TYPE_CHECKING:
    import signal
else:
    import _signal as signal

# Ctrl-C can wait for so much at any level.
_MOST_BYTES = 1 << 16
_DEFAULT_LEVEL = "5"


def attempt(arguments: list[str]) -> bytes | None:
    """None if it did nothing. Otherwise the output that a fault or a full pipe left unwritten."""
    names = [argument for argument in arguments if not argument.startswith("-")]
    flags = [each[1:] for each in arguments if each.startswith("-") and each not in ("-T0", "-T1")]
    letters = "".join(flags)
    level = letters.strip("cdkq") or _DEFAULT_LEVEL
    is_simple = all(flags) and len(names) == 1 and "c" in letters and level in tuple("123456789")
    is_configured = any(map(os.environ.get, ("CTZ_LEVEL", "CTZ_THREADS", "POSIXLY_CORRECT")))
    if not is_simple or is_configured or (data := _read(names[0])) is None:
        return None
    try:
        output = _decoded(data) if "d" in letters else _encoded(data, int(level))
    except (CtzError, MemoryError):
        return None
    return None if output is None else _write(output)


def _read(path: str) -> bytes | None:
    try:
        status = os.stat(path)
        is_small_file = stat.S_ISREG(status.st_mode) and 0 < status.st_size <= _MOST_BYTES
        if not is_small_file or os.path.samestat(status, os.stat(1)):
            return None
        with io.FileIO(path) as file:
            data = file.read(_MOST_BYTES + 1)
            file.seek(-len(data), os.SEEK_CUR)  # On macOS, /dev/fd/3 shares its position.
    except OSError:
        return None
    return data if len(data) == status.st_size else None


def _decoded(archive: bytes) -> bytes | None:
    block = Walker().peek(archive)
    if block is None or not (block.is_block and block.ends_frame) or block.reference_id:
        return None
    is_small = block.length == len(archive) and block.size <= _MOST_BYTES
    return decode_block(archive, 0) if is_small else None


def _encoded(data: bytes, level: int) -> bytes | None:
    if os.isatty(1) or formats.format_of(data) or place_of_header(data):
        return None
    (section, facts), index = encode_block(data, level, None, False), FrameIndex()
    index.add(section, facts)
    return section + index.finish()


def _write(output: bytes) -> bytes:
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        return output[open(1, "wb", 0, closefd=False).write(output) or 0 :]
    except OSError:
        return output
