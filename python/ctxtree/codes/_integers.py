"""Checks on the integers that users pass."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any, SupportsIndex, TypeAlias

import numpy as np
from numpy.typing import NDArray

Integer: TypeAlias = int | np.integer[Any]
Integers: TypeAlias = Iterable[SupportsIndex]
# Of uint64, or of Python objects if some integer needs more bits.
IntegerArray: TypeAlias = NDArray[Any]


def describe(n: int) -> str:
    """Return `n` for a message; Python refuses to print the largest integers."""
    if n.bit_length() <= 128:
        return str(n)
    return f"{'a negative' if n < 0 else 'an'} integer of {n.bit_length()} bits"


def is_scalar(value: object) -> bool:
    return not isinstance(value, Iterable) or (isinstance(value, np.ndarray) and value.ndim == 0)


def as_integer(value: Any, least: int = 1, name: str = "n") -> int:
    """Return `value` as an `int` that is `least` or more."""
    try:
        if isinstance(value, bool | np.bool_):
            raise TypeError
        n = operator.index(value)
    except TypeError:
        kind = type(value).__name__
        raise TypeError(f"{name} must be an integer, not the {kind} {value!r:.60}") from None
    if n < least:
        raise ValueError(f"{name} must be {least} or more, not {describe(n)}")
    return n


def as_integers(values: Any, least: int = 1) -> IntegerArray:
    """Return `values` as a C-ordered array of integers that are `least` (0 or 1) or more.

    An array of 64-bit integers is not copied.
    """
    if is_scalar(values) or isinstance(values, str | Mapping):
        kind = type(values).__name__
        raise TypeError(f"expected a collection of integers, not the {kind} {values!r:.60}")
    if np.ma.is_masked(values):
        raise ValueError("the array has masked values; pass its .compressed() or .filled()")
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.dtype.kind in "iu":
            return _from_array(array, least)
        return _from_items(array.ravel().tolist(), array.shape, least)
    items = list(values)
    return _from_items(items, (len(items),), least)


def as_sequence(values: Any, least: int = 1) -> IntegerArray:
    """Like `as_integers`, for one dimension only."""
    array = as_integers(values, least)
    if array.ndim != 1:
        raise ValueError(f"expected one dimension, not the shape {array.shape}; use .ravel()")
    return array


def _position(index: int, shape: tuple[int, ...]) -> str:
    place = tuple(map(int, np.unravel_index(index, shape))) if len(shape) > 1 else index
    return f"the value at position {place}"


def _from_array(array: IntegerArray, least: int) -> IntegerArray:
    if array.size and array.min() < least:
        index = int(np.argmax(array < least))
        as_integer(array.flat[index], least, _position(index, array.shape))
    if array.dtype == np.int64:
        array = array.view(np.uint64)
    return np.require(array, np.uint64, ["C_CONTIGUOUS", "ALIGNED"])


def _from_items(items: list[Any], shape: tuple[int, ...], least: int) -> IntegerArray:
    if set(map(type, items)) - {int} or min(items, default=least) < least:
        items = [as_integer(item, least, _position(i, shape)) for i, item in enumerate(items)]
    return np.array(items, object if max(items, default=0) >> 64 else np.uint64).reshape(shape)
