"""The bytes-to-bytes codec "ctz" for Zarr arrays of format 3.

Zarr finds it through an entry point, so a reader need not import it.
"""

import asyncio
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ctxtree import Dictionary, _stored_dictionary, compress, decompress
from ctxtree._compression.options import DEFAULT_LEVEL, checked_options
from ctxtree._extras import missing_extra

try:
    from zarr.abc.codec import BytesBytesCodec
    from zarr.registry import register_codec
except ImportError as error:
    raise missing_extra("ctxtree.zarr needs Zarr 3", "zarr") from error

if TYPE_CHECKING:
    from zarr.core.array_spec import ArraySpec
    from zarr.core.buffer import Buffer

__all__ = ["CtzCodec"]

# The name and the configuration's keys are written into users' metadata: none may change.
_NAME = "ctz"
# Zarr looks for this name when it migrates an array of format 2.
_MIGRATED_NAME = "numcodecs.ctz"


@dataclass(frozen=True, kw_only=True)
class CtzCodec(BytesBytesCodec):
    """Stores each chunk of a Zarr array as a .ctz archive."""

    is_fixed_size = False
    """The size of a compressed chunk depends on its data."""

    level: int = DEFAULT_LEVEL
    """From 1 (fastest) to 9 (smallest)."""
    dictionary: Dictionary | None = None
    """It is stored whole in the array's metadata, and holds pieces of its samples."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", checked_options(self.level).level)
        object.__setattr__(self, "dictionary", _stored_dictionary.checked(self.dictionary))

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        """Return the codec that `to_dict` described."""
        if data.get("name") not in (_NAME, _MIGRATED_NAME):
            raise ValueError(f"expected the codec {_NAME!r}, found {data.get('name')!r}")
        configuration = dict(data.get("configuration", {}))
        if data["name"] == _MIGRATED_NAME:
            configuration.pop("id", None)
        return cls(**configuration)

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as they are stored in an array's metadata."""
        configuration: dict[str, Any] = {"level": self.level}
        if self.dictionary is not None:
            configuration["dictionary"] = _stored_dictionary.to_text(self.dictionary)
        return {"name": _NAME, "configuration": configuration}

    def compute_encoded_size(self, input_byte_length: int, chunk_spec: "ArraySpec") -> int:
        """Raise `NotImplementedError`, as Zarr expects of a compressor."""
        raise NotImplementedError("the size of a compressed chunk depends on its data")

    def _encode_sync(self, chunk: "Buffer", spec: "ArraySpec") -> "Buffer":
        archive = compress(_typed(chunk, spec), self.level, dictionary=self.dictionary)
        return spec.prototype.buffer.from_bytes(archive)

    def _decode_sync(self, chunk: "Buffer", spec: "ArraySpec") -> "Buffer":
        data = decompress(chunk.as_numpy_array(), dictionary=self.dictionary)
        return spec.prototype.buffer.from_bytes(data)

    async def _encode_single(self, chunk: "Buffer", spec: "ArraySpec") -> "Buffer":
        return await asyncio.to_thread(self._encode_sync, chunk, spec)

    async def _decode_single(self, chunk: "Buffer", spec: "ArraySpec") -> "Buffer":
        return await asyncio.to_thread(self._decode_sync, chunk, spec)


def _typed(chunk: "Buffer", spec: "ArraySpec") -> "np.ndarray[Any, Any]":
    """The chunk's bytes as its array, unless a codec before this one has changed their number."""
    data, dtype = chunk.as_numpy_array(), spec.dtype
    native = dtype if isinstance(dtype, np.dtype) else dtype.to_native_dtype()  # Since Zarr 3.1.
    if native.hasobject or not 0 < data.nbytes == native.itemsize * math.prod(spec.shape):
        return data
    # Zarr does not tell the byte order that it chose, but its bytes are a view of an array in it.
    stored, swapped = getattr(data.base, "dtype", None), native.newbyteorder()
    order = swapped if stored is not None and stored == swapped else native
    return np.ascontiguousarray(data).view(order).reshape(spec.shape)


# For frozen applications, which have no entry points.
register_codec(_NAME, CtzCodec)
register_codec(_MIGRATED_NAME, CtzCodec)
