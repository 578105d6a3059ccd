"""Finds the arrays in a frame's data, so that its blocks are coded as numbers.

No decoder is told any of this, so whatever is wrong here costs only size. `ctz` imports this module
as it starts; the parsers wait until they are needed.
"""

from __future__ import annotations

from collections import deque
from typing import Any

from ctxtree._array_files import NPY_MAGIC, place_of_header
from ctxtree._compression.arrays.fields import Array

__all__ = ["Array", "ArrayFinder", "arrays_of"]

#: So many bytes tell a file's kind, and the length of its header.
_PREFIX = 12


def arrays_of(data: Any) -> list[Array]:
    """What a buffer says of itself. Plain bytes say nothing, and may be a file with a header."""
    if isinstance(data, bytes | bytearray):
        return []
    from ctxtree._compression.arrays.dtypes import describe

    return describe(data)


class ArrayFinder:
    """Is shown the blocks of a frame in order. Unless it is given arrays, it seeks a header."""

    def __init__(self, arrays: list[Array] | None = None) -> None:
        self._arrays = deque(arrays or ())
        self._offset = 0
        self._header = None if arrays else bytearray()

    def advance(self, block: bytes | memoryview) -> list[Array]:
        """The arrays that the next block has a part of, with their starts counted from its own."""
        if self._header is not None:
            self._read_header(self._header, block)
        start, self._offset, found = self._offset, self._offset + len(block), []
        while self._arrays and self._arrays[0].start < self._offset:
            array = self._arrays[0]
            found.append(array._replace(start=array.start - start))
            if array.end > self._offset:
                break
            self._arrays.popleft()
        return found

    def _read_header(self, header: bytearray, block: bytes | memoryview) -> None:
        header += block[: max(_PREFIX - len(header), 0)]
        if len(header) < _PREFIX:
            return
        if (place := place_of_header(header)) is None:
            self._header = None
            return
        start, end = place
        header += block[len(header) - self._offset : max(end - self._offset, 0)]
        if len(header) >= end:
            from ctxtree._compression.arrays.headers import parse

            self._header = None
            self._arrays.extend(parse(bytes(header[start:end]), end, header.startswith(NPY_MAGIC)))
