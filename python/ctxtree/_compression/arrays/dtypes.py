"""From NumPy's types, and those of other buffers, to fields."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any

from ctxtree._compression.arrays.fields import Array, Field

if TYPE_CHECKING:
    import numpy as np

_KINDS = {"b": "u", "u": "u", "i": "i", "m": "i", "M": "i", "f": "f", "c": "f", "U": "u"}
_WIDTHS = (1, 2, 4, 8)


def describe(data: Any) -> list[Array]:
    """A buffer as an array, in the order in which `BufferSource` reads it."""
    numpy = sys.modules.get("numpy")
    if numpy is not None and isinstance(data, numpy.ndarray):
        return array_of(0, data.dtype, list(data.shape))
    try:
        with memoryview(data) as view:
            if view.itemsize == 1 and view.ndim < 2 and view.format != "b":
                return []
            import numpy as np

            is_reversed = type(data).__name__ == "PickleBuffer" and not view.c_contiguous
            shape = list(view.shape or ())[:: -1 if is_reversed else 1]
            return array_of(0, np.asarray(view).dtype, shape)
    except (TypeError, ValueError, RuntimeError):  # NumPy does not know every format.
        return []


def array_of(start: int, dtype: np.dtype[Any], shape: list[int]) -> list[Array]:
    """None for text, or for a plain row of bytes, which may be anything."""
    is_bytes = dtype.kind == "u" and dtype.itemsize == 1 and sum(n > 1 for n in shape) < 2
    if is_bytes or dtype.kind in "SU" or not dtype.itemsize:
        return []
    return [Array(start, fields_of(dtype), shape)]


def fields_of(dtype: np.dtype[Any]) -> list[Field]:
    """They cover all its bytes."""
    if dtype.subdtype is not None:
        inner, count = fields_of(dtype.subdtype[0]), math.prod(dtype.subdtype[1])
        if len(inner) == 1:
            return [inner[0]._replace(repeats=inner[0].repeats * count)]
        return inner * count if count <= 64 else _bytes(dtype.itemsize)
    if dtype.fields is not None:
        fields, end = [], 0
        for part, offset, *_ in sorted(dtype.fields.values(), key=lambda field: field[1]):
            if offset >= end:  # Fields may overlap, and one with a title is listed twice.
                fields += _bytes(offset - end) + fields_of(part)
                end = offset + part.itemsize
        return fields + _bytes(dtype.itemsize - end)
    # The types of ml_dtypes, such as bfloat16, have no kind of their own.
    kind = "f" if "float" in dtype.name else _KINDS.get(dtype.kind)
    width = {"c": dtype.itemsize // 2, "U": 4}.get(dtype.kind, dtype.itemsize)
    if kind is None or width not in _WIDTHS:
        return _bytes(dtype.itemsize)
    return [Field(kind, width, dtype.str[0] == ">", dtype.itemsize // width)]


def _bytes(count: int) -> list[Field]:
    return [Field("u", 1, repeats=count)] if count else []
