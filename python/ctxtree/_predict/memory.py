"""Arrays that are refused, with their size, when they would not fit in memory."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctxtree._arguments import TooLargeError
from ctxtree._native.tree import available_memory

# Smaller arrays are not worth asking the system about.
_SMALL = 1 << 26


def allocate(shape: tuple[int, ...], advice: str, dtype: type = np.float64) -> NDArray[Any]:
    """Return zeros; `advice` tells a user who lacks the memory what to do instead."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    available = available_memory() if size > _SMALL else None
    if available is None or size <= available:
        try:
            return np.zeros(shape, dtype)
        except (MemoryError, ValueError):
            pass
    raise TooLargeError(
        f"an array of shape {shape} takes {size / 1e9:,.1f} GB, more memory than is free; {advice}"
    )
