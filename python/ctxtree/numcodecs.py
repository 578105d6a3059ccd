"""The numcodecs codec "ctz", which also serves Zarr arrays of format 2.

numcodecs finds it through an entry point, so a reader need not import it.
"""

from typing import Any

from ctxtree import compress, decompress
from ctxtree._compression.options import DEFAULT_LEVEL, checked_options
from ctxtree._extras import missing_extra

try:
    from numcodecs import register_codec
    from numcodecs.abc import Codec
    from numcodecs.compat import ensure_contiguous_ndarray
except ImportError as error:
    raise missing_extra("ctxtree.numcodecs needs numcodecs", "numcodecs") from error

__all__ = ["Ctz"]


class Ctz(Codec):
    """Stores each buffer as a .ctz archive. `level` runs from 1 (fastest) to 9 (smallest)."""

    # The id and the attribute `level` are written into users' metadata: neither may change.
    codec_id = "ctz"

    def __init__(self, level: int = DEFAULT_LEVEL) -> None:
        self.level = checked_options(level).level

    def encode(self, buf: Any) -> bytes:
        """Compress a contiguous buffer, in the order in which it lies in memory."""
        return compress(_memory_of(buf), self.level)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """Return the original bytes, or fill and return `out`, which must have their size.

        `out` is left as it was if anything is wrong.
        """
        if out is None:
            return decompress(_memory_of(buf))
        target = _memory_of(out)
        if target.readonly:
            raise ValueError("out is read-only")
        data = decompress(_memory_of(buf), max_output=len(target))
        if len(data) != len(target):
            raise ValueError(f"out has room for {len(target)} bytes, but the data has {len(data)}")
        target[:] = data
        return out


def _memory_of(buffer: Any) -> memoryview:
    # A view of bytes also covers the dtypes that the buffer protocol cannot describe.
    return memoryview(ensure_contiguous_ndarray(buffer).view("u1"))


# For frozen applications, which have no entry points.
register_codec(Ctz)
