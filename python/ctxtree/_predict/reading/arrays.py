"""Reads an array that NumPy saved."""

from typing import IO

import numpy as np

from ctxtree._predict.reading.source import Request, counted
from ctxtree._predict.reading.values import Listed, Values

MAGIC = b"\x93NUMPY"


def read_array(file: IO[bytes], name: str, request: Request) -> Listed:
    """One dimension is one sequence, and so is a lone column. Otherwise each row is one."""
    if request.column is not None:
        raise ValueError(f"{name} is a NumPy array, whose rows are its sequences; name no column")
    try:
        array = np.load(file, allow_pickle=False)
    except (ValueError, EOFError) as error:
        raise ValueError(f"{name} cannot be read as an array of symbols: {error}") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "biufUS":
        raise ValueError(
            f"{name} holds {array.dtype} of shape {array.shape}, and not numbers or strings in "
            "one or two dimensions"
        )
    if array.dtype.kind in "bS":
        array = array.astype(np.uint8 if array.dtype.kind == "b" else str)
    if array.ndim == 1 or array.shape[1] == 1:
        rows, starts = np.arange(array.size), [0]
    else:
        rows = np.arange(len(array)).repeat(array.shape[1])
        starts = [row * array.shape[1] for row in range(len(array))]
    distinct, indices = np.unique(array.reshape(-1), return_inverse=True)
    names = [str(row) for row in range(len(starts))]
    values = Values(name, list(map(str, distinct)), indices, rows, starts, names, "row")
    return Listed(values, request, f"an array of {{}}, {counted(len(starts), 'sequence')}")
