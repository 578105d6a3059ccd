"""Reads an array that NumPy saved."""

import math
import os
import sys
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from ctxtree._predict.reading.source import Request, counted
from ctxtree._predict.reading.values import Listed, Values

MAGIC = b"\x93NUMPY"


def read_array(file: IO[bytes], name: str, request: Request) -> Listed:
    """One dimension is one sequence, and so is a lone column. Otherwise each row is one."""
    if request.column is not None:
        raise ValueError(f"{name} is a NumPy array, whose rows are its sequences; name no column")
    try:
        array = _load(file)
    except ValueError as error:
        raise ValueError(f"{name} cannot be read as an array of symbols: {error}") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "biufU":
        raise ValueError(
            f"{name} holds {array.dtype} of shape {array.shape}, and not numbers or strings in "
            "one or two dimensions"
        )
    if not array.size:  # However many rows it claims.
        array = array.reshape(0)
    if array.ndim == 1 or array.shape[1] == 1:
        rows, starts = np.arange(array.size), [0]
    else:
        rows = np.arange(len(array)).repeat(array.shape[1])
        starts = [row * array.shape[1] for row in range(len(array))]
    distinct, indices = np.unique(array.reshape(-1), return_inverse=True)
    names = [str(row) for row in range(len(starts))]
    values = Values(name, list(map(str, distinct)), indices, rows, starts, names, "row")
    return Listed(values, request, f"an array of {{}}, {counted(len(starts), 'sequence')}")


def _load(file: IO[bytes]) -> NDArray[Any]:
    """The array, with its flags as numbers and its bytes as strings."""
    _check_header(file)
    file.seek(0)
    array: NDArray[Any] = np.load(file, allow_pickle=False)
    if array.dtype.kind in "bS":
        return array.astype(np.uint8 if array.dtype.kind == "b" else str)
    if array.dtype.kind == "U":
        points = np.frombuffer(array.tobytes(), f"{array.dtype.byteorder}u4")
        if (points > sys.maxunicode).any():
            raise ValueError("its strings are not Unicode")
    return array


def _check_header(file: IO[bytes]) -> None:
    """NumPy makes room for all that a header claims, before it reads any."""
    is_first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    try:
        shape, _, dtype = read(file)
    except OSError:
        raise
    except Exception:  # It is parsed as Python, which can fail in many ways.
        raise ValueError("its header is damaged") from None
    if not all(type(side) is int and 0 <= side <= sys.maxsize for side in shape):
        raise ValueError("its header is damaged")
    held = os.fstat(file.fileno()).st_size - file.tell()
    if not dtype.hasobject and math.prod(shape) * max(dtype.itemsize, 1) > held:
        raise ValueError(f"it is too short for its shape {shape}; is the file cut short?")
