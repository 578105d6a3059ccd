"""`--verify`: each block is decoded on the thread that encoded it, and the file is read back."""

from __future__ import annotations

import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ctxtree._compression.encoding import Encoded
from ctxtree._compression.options import Options
from ctxtree._compression.sections import SectionReader
from ctxtree._compression.tasks import Job
from ctxtree._compression.transfer import FileSource
from ctxtree._native import block as native
from ctxtree._native.copies import Window
from ctxtree._native.frame import CtzError, read_header


class Verifier:
    def __init__(self, options: Options) -> None:
        self._checksum = 0
        self._reference = b"" if options.reference is None else options.reference.data
        self._earlier = Window()

    def checked(self, jobs: Iterator[Job]) -> Iterator[Job]:
        return map(self._checked, jobs)

    def _checked(self, job: Job) -> Job:
        kept: list[bytes] = []
        return job._replace(
            check=partial(_check_block, kept), finish=partial(self._check_copies, job.data, kept)
        )

    def _check_copies(
        self, block: bytes | memoryview, kept: list[bytes], encoded: Encoded
    ) -> Encoded:
        """The earlier blocks have passed, so the source's own bytes can stand for them."""
        section = read_header(encoded[0], 0)
        if section.has_far_copies:
            with _as_failure():
                decoded, _ = self._earlier.restore(encoded[0], 0, kept[-1], self._reference, False)
            _compare(decoded, block)
        if section.window:
            self._earlier.add(section.offset, block, section.window)
        return encoded

    def note(self, piece: bytes) -> None:
        """Take the next piece of the archive, as it is written."""
        self._checksum = zlib.crc32(piece, self._checksum)

    def check_file(self, file: Any, size: int) -> None:
        """It must hold the blocks that were checked, as a whole archive of `size` bytes of data."""
        reader, checksum = SectionReader(FileSource(file, is_seekable=False)), 0
        with _as_failure():
            for section in reader:
                checksum = zlib.crc32(reader.take(section), checksum)
        if (checksum, reader.walker.data_size) != (self._checksum, size):
            raise _failure("the file does not hold what was written")


def _check_block(kept: list[bytes], job: Job, encoded: Encoded, cancel: native.Cancel) -> None:
    """Of a block with far copies, this only decodes what is `kept`."""
    with _as_failure():
        if read_header(encoded[0], 0).has_far_copies:
            return kept.append(native.decode_kept(encoded[0], 0, cancel))
        decoded = native.decode_block(encoded[0], 0, cancel, job.dictionary)
    return _compare(decoded, job.data)


def _compare(decoded: bytes, block: bytes | memoryview) -> None:
    # `==` would compare a view byte by byte.
    if len(decoded) != len(block) or not decoded.startswith(block):
        raise _failure("a block decodes to other data")


@contextmanager
def _as_failure() -> Iterator[None]:
    try:
        yield
    except CtzError as error:
        raise _failure(str(error)) from None


def _failure(cause: str) -> CtzError:
    return CtzError(f"the output failed verification: {cause}")
