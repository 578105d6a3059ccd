"""Checks of parameters. Each returns the value in the one form that the counters store."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ctxtree._arguments import check_real, check_unmasked

Floats: TypeAlias = NDArray[np.float64]


def number(name: str, value: Any) -> float:
    check_real(name, value)
    try:
        return float(value)
    except OverflowError:
        return math.inf


def fraction(name: str, value: object) -> float:
    if not 0 < (checked := number(name, value)) < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value}")
    return checked


def optional_fraction(name: str, value: object) -> float | None:
    return None if value is None else fraction(name, value)


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    if not (0 < (checked := number(name, value)) <= 1e9 or (or_zero and checked == 0)):
        raise ValueError(
            f"{name} must be {'0 or more' if or_zero else 'above 0'} and at most 1e9, not {value}"
        )
    return checked


def integer(name: str, value: object, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if not least <= int(value) <= most:
        raise ValueError(f"{name} must be from {least} to {most}, not {value}")
    return int(value)


RULES: dict[str, Callable[[str, Any], object]] = {
    **dict.fromkeys(["rate", "weight"], fraction),
    **dict.fromkeys(["learning_rate", "adaptation", "half"], optional_fraction),
    "precision": partial(integer, least=2, most=32),
}


def numbers(name: str, values: object) -> NDArray[Any]:
    """An array of integers or floats, of any shape."""
    check_unmasked(name, values)
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"the rows of {name} differ in length") from None
    if array.dtype.kind not in "biuf":
        items = np.asarray(values, dtype=object)
        is_number = np.vectorize(lambda item: isinstance(item, Real), otypes=[bool])
        require(name, items, is_number(items), "must be a number")
        return items
    return array


def require(name: str, values: NDArray[Any], valid: NDArray[np.bool_], rule: str) -> None:
    """Raise an error that names the first of `values` that is not valid."""
    if not valid.all():
        index = np.unravel_index(np.argmin(valid), values.shape)
        place = "".join(f"[{part}]" for part in index)
        raise ValueError(f"{name}{place} {rule}, not {values.item(index)!r}")


def table(name: str, values: object, shape: tuple[int, ...], *, closed: bool = False) -> Floats:
    """A read-only table of probabilities; `closed` admits 0 and 1."""
    array = numbers(name, values)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    if closed:
        require(name, array, (array >= 0) & (array <= 1), "must be from 0 to 1")
    else:
        require(name, array, (array > 0) & (array < 1), "must lie strictly between 0 and 1")
    checked = array.astype(np.float64)
    checked.flags.writeable = False
    return checked
