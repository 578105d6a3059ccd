"""The headers of .npy and .safetensors files, which may say anything."""

from __future__ import annotations

import re
from typing import Any

from ctxtree._compression.arrays.fields import Array, Field

#: NumPy itself reads no more than a hundredth of this unless it is told to.
_LONGEST_NPY = 1 << 20
_LARGEST = 1 << 62
_TENSOR_TYPE = re.compile(r"(U|I|F|BF|C)(8|16|32|64)(?:_\w+)?")


def parse(text: bytes, start: int, is_npy: bool) -> list[Array]:
    """The arrays in order, if the data begins at `start`. None if the header makes no sense."""
    try:
        arrays = _npy(text, start) if is_npy else _safetensors(text, start)
    except (ValueError, TypeError, LookupError, ArithmeticError, SyntaxError, RecursionError):
        return []
    return sorted(array for array in arrays if start <= array.start < array.end < _LARGEST)


def _npy(text: bytes, start: int) -> list[Array]:
    import ast

    # Only names have a use for backslashes, and a wrong one would raise a warning.
    header = ast.literal_eval(text[:_LONGEST_NPY].decode("latin-1").replace("\\", "/").strip())
    shape = _sizes(header["shape"])[:: -1 if header["fortran_order"] else 1]
    plain = re.fullmatch(r"([<>])([uif])([248])", str(header["descr"]))
    if plain:  # To import NumPy would take as long as to compress 10 MB.
        return [Array(start, [Field(plain[2], int(plain[3]), plain[1] == ">")], shape)]
    from numpy.lib.format import descr_to_dtype

    from ctxtree._compression.arrays.dtypes import array_of

    return array_of(start, descr_to_dtype(header["descr"]), shape)


def _safetensors(text: bytes, start: int) -> list[Array]:
    import json

    tensors = dict(json.loads(text))
    tensors.pop("__metadata__", None)
    return [_tensor(tensor, start) for tensor in tensors.values()]


def _tensor(tensor: Any, start: int) -> Array:
    (first, end), field = _sizes(tensor["data_offsets"]), Field("u", 1)
    if named := _TENSOR_TYPE.fullmatch(tensor["dtype"]):
        repeats = 2 if named[0] == "C64" else 1
        kind = {"U": "u", "I": "i"}.get(named[1], "f")
        field = Field(kind, int(named[2]) // 8 // repeats, repeats=repeats)
    array = Array(start + first, [field], _sizes(tensor["shape"]))
    if array.end == start + end:
        return array
    return array._replace(shape=[max(end - first, 0) // (field.width * field.repeats)])


def _sizes(numbers: Any) -> list[int]:
    if len(numbers) > 64 or not all(type(n) is int and 0 <= n < _LARGEST for n in numbers):
        raise ValueError("these are no sizes")
    return list(numbers)
