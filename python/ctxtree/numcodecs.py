"""The numcodecs codec "ctz", which also serves Zarr arrays of format 2.

numcodecs finds it through an entry point, so a reader need not import it.
"""

from typing import Any

from ctxtree import Dictionary, _stored_dictionary, compress, decompress
from ctxtree._compression.options import DEFAULT_LEVEL, checked_options
from ctxtree._extras import missing_extra

try:
    from numcodecs import register_codec
    from numcodecs.abc import Codec
    from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray
except ImportError as error:
    raise missing_extra("ctxtree.numcodecs needs numcodecs", "numcodecs") from error

__all__ = ["Ctz"]


class Ctz(Codec):
    """Stores each buffer as a .ctz archive. `level` runs from 1 (fastest) to 9 (smallest).

    A `dictionary` is stored whole in the configuration, and holds pieces of its samples.
    """

    # The id and the configuration's keys are written into users' metadata: none may change.
    codec_id = "ctz"
    """The name under which numcodecs finds this codec."""
    # For a codec that was pickled without one.
    _dictionary: Dictionary | None = None

    def __init__(
        self, level: int = DEFAULT_LEVEL, *, dictionary: Dictionary | str | None = None
    ) -> None:
        self.level = checked_options(level).level
        self._dictionary = _stored_dictionary.checked(dictionary)

    def get_config(self) -> dict[str, Any]:
        """Return the settings as they are stored in an array's metadata."""
        config = {"id": self.codec_id, "level": self.level}
        if self._dictionary is not None:
            config["dictionary"] = _stored_dictionary.to_text(self._dictionary)
        return config

    def encode(self, buf: Any) -> bytes:
        """Compress a contiguous buffer, in the order in which it lies in memory."""
        ensure_contiguous_ndarray(buf)
        array = ensure_ndarray(buf)
        in_memory = array if array.flags.c_contiguous else array.T
        return compress(in_memory, self.level, dictionary=self._dictionary)

    def decode(self, buf: Any, out: Any = None) -> Any:
        """Return the original bytes, or fill and return `out`, which must have their size.

        `out` must be writable and contiguous, and is left as it was if anything is wrong. Data too
        large for it raises `CtzError` before it is decoded.
        """
        if out is None:
            return decompress(_memory_of(buf), dictionary=self._dictionary)
        target = _memory_of(out)
        if target.readonly:
            raise ValueError("out is read-only")
        data = decompress(_memory_of(buf), max_output=len(target), dictionary=self._dictionary)
        if len(data) != len(target):
            raise ValueError(f"out has room for {len(target)} bytes, but the data has {len(data)}")
        target[:] = data
        return out


def _memory_of(buffer: Any) -> memoryview:
    # A view of bytes also covers the dtypes that the buffer protocol cannot describe.
    return memoryview(ensure_contiguous_ndarray(buffer).view("u1"))


# For frozen applications, which have no entry points.
register_codec(Ctz)
