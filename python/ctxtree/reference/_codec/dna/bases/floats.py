"""Arithmetic in 32-bit floats that gives the same bits on every machine.

Every operation is rounded by itself, so the order of a sum is part of the format. NumPy chooses the
order of `sum`, `dot` and `@`, which therefore appear nowhere in this package. A Python number takes
the type of an array that it meets; but before NumPy 2 it widens a lone `float32`, so there each
number is made a `Float` first.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Float: TypeAlias = np.float32
Floats: TypeAlias = NDArray[np.float32]

ZERO, ONE = Float(0), Float(1)
ONE_HOT = np.eye(4, dtype=Float)

BITS_OF_ONE = np.int32(0x3F80_0000)
OCTAVE = 1 << 23
"""The step in a float's bits from one power of two to the next."""


def floats(values: ArrayLike) -> Floats:
    return np.array(values, dtype=Float)


# Each sum runs along the first axis, and so gives a number or an array.


def crossed(terms: Any) -> Any:
    return (terms[0] + terms[2]) + (terms[1] + terms[3])


def paired(terms: Any) -> Any:
    return (terms[0] + terms[1]) + (terms[2] + terms[3])


def in_order(terms: Any) -> Any:
    return np.add.accumulate(terms)[-1]


def dot(rows: Floats, weights: Floats) -> Any:
    """The product of 16 weights with each of four rows: a sum over blocks of four, then within."""
    return paired(crossed((rows * weights).T.reshape(4, 4, 4)))


def rough_log2(x: Any) -> Any:
    """The logarithm to within 0.09, by reading a positive number's bits as an integer."""
    return (x.view(np.int32) - BITS_OF_ONE).astype(Float) / Float(OCTAVE)


def log2(x: Floats) -> Any:
    """`rough_log2` with a cubic correction, to within 0.002."""
    fraction = (x.view(np.int32) & (OCTAVE - 1) | BITS_OF_ONE).view(Float) - 1
    return rough_log2(x) + fraction * (fraction - 1) * (fraction * 0.1563 - 0.4228)


def exp2(x: Floats) -> Any:
    """Two to the power of `x`, which is first limited to ±20, to within 0.02%."""
    fraction, whole = np.modf(limited(x, 20) + 127)
    cubic = (fraction * 0.0790 + 0.2251) * (fraction * fraction) + (fraction * 0.6959 + 1)
    return np.ldexp(cubic, whole.astype(np.int32) - 127)


def limited(x: Floats, limit: float) -> Any:
    return np.minimum(np.maximum(x, -limit), limit)
