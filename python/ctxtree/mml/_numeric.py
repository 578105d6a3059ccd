"""Arithmetic that message lengths share."""

import math
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ctxtree.codes._integers import IntegerArray, describe

Floats: TypeAlias = NDArray[np.float64]

LN2 = math.log(2)
# What rounding one parameter to its best precision adds to a message, in nats.
ROUNDING_NATS = (1 - math.log(12)) / 2
# Integers up to this width leave room in a float for sums and products of them.
MAX_FLOAT_WIDTH = 512

_SERIES_FROM = 32
_SMALL_REMAINDERS = np.array(
    [0.0] + [math.lgamma(n + 1) - n * math.log(n) + n for n in range(1, _SERIES_FROM)]
)


def stirling_remainder(n: ArrayLike) -> Floats:
    """Return ln n! - (n ln n - n) for whole numbers.

    The n ln n terms of a formula mostly cancel. Cancelling them on paper and adding this small
    remainder keeps the digits that a difference of `lgamma` values would lose.
    """
    whole = np.asarray(n, dtype=np.float64)
    large = np.maximum(whole, _SERIES_FROM)
    square = (1 / large) ** 2
    series = (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / large
    small = _SMALL_REMAINDERS[np.minimum(whole, _SERIES_FROM - 1).astype(np.intp)]
    return np.where(whole < _SERIES_FROM, small, np.log(2 * math.pi * large) / 2 + series)


def fits_floats(values: IntegerArray) -> bool:
    return values.dtype != object or values.max().bit_length() <= MAX_FLOAT_WIDTH


def as_floats(values: IntegerArray) -> Floats:
    if not fits_floats(values):
        raise ValueError(
            f"this takes integers below 2**{MAX_FLOAT_WIDTH}, not {describe(values.max())}"
        )
    return values.astype(np.float64)


def log2(values: IntegerArray) -> Floats:
    """Return the logarithms of positive integers of any size."""
    if values.dtype == object:
        return np.array([math.log2(n) for n in values.flat]).reshape(values.shape)
    return np.log2(values, dtype=np.float64)


def as_positive(value: Any, name: str, most: float = math.inf) -> float:
    """Return `value` as a finite float that is above 0, and `most` or less."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not the {type(value).__name__} {value!r:.60}")
    number = float(value)
    if not (0 < number <= most and math.isfinite(number)):
        bound = "finite" if math.isinf(most) else f"at most {most:g}"
        raise ValueError(f"{name} must be above 0 and {bound}, not {number}")
    return number
