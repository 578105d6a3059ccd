"""Checks of the predictors' arguments, shared with the reference. Errors name what they refuse."""

import numbers
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Seed: TypeAlias = int | np.random.Generator | None

# The same limits stand in src/tree/mod.rs.
MAX_ALPHABET = 1 << 24
MAX_DEPTH = 100_000
MIN_ALPHA, MAX_ALPHA = 1e-100, 1e100


class TooLargeError(MemoryError, ValueError):
    """The arguments ask for more memory than there is."""


class _Default(float):
    """A default value that can be told from the same number given by the caller."""


DEFAULT_ALPHA: float = _Default(0.5)


def check_integer(name: str, value: Any, least: int = 0, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}")
    integer = int(value)
    if integer < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if most is not None and integer > most:
        raise ValueError(f"{name} must be at most {most}, not {value}")
    return integer


def check_depth(name: str, value: Any) -> int:
    return check_integer(name, value, 0, MAX_DEPTH)


def check_real(name: str, value: Any) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {reprlib.repr(value)}")


def check_alpha(alpha: Any, beta: Any = None) -> float:
    """Return the pseudo-count, which some functions take under either name."""
    if beta is not None and alpha is not DEFAULT_ALPHA:
        raise TypeError(f"beta is another name for alpha; got both alpha={alpha} and beta={beta}")
    name, value = ("alpha", alpha) if beta is None else ("beta", beta)
    check_real(name, value)
    # A float cannot hold every integer, nor a narrow NumPy float the limits.
    number: Any = value if isinstance(value, numbers.Rational) else float(value)
    if not MIN_ALPHA <= number <= MAX_ALPHA:
        raise ValueError(f"{name} must be positive, from {MIN_ALPHA} to {MAX_ALPHA}, not {value}")
    return float(value)


def check_fraction(name: str, value: Any) -> float:
    check_real(name, value)
    if not (0 < value < 1 and 0 < float(value) < 1):
        raise ValueError(f"{name} must be above 0 and below 1, not {value}")
    return float(value)


def check_unmasked(name: str, values: Any) -> Any:
    """`np.asarray` would drop a mask, and so bring back the values that it hides."""
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values; pass its .compressed() or .filled(value)")
    return values


def either_alphabet(abc: Any, char_to_index: Any) -> tuple[Any, str]:
    """Return the alphabet that was given under one of its two names, and that name."""
    if (abc is None) == (char_to_index is None):
        raise TypeError("give the alphabet once, as abc or as char_to_index")
    return (char_to_index, "char_to_index") if abc is None else (abc, "abc")


def check_seed(seed: Seed) -> np.random.Generator:
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(None if seed is None else check_integer("seed", seed))


def check_rows(dist_array: ArrayLike, size: int, symbols: int | None = None) -> Floats:
    """Return a row for each of `symbols` and one more; the coders check their values."""
    check_unmasked("dist_array", dist_array)
    try:
        rows = np.require(dist_array, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError) as error:
        raise ValueError(f"dist_array must be a rectangular array of numbers: {error}") from None
    if rows.shape == (symbols, size):
        return np.vstack([rows, np.full(size, 1 / size)])
    if rows.shape[1:] != (size,) or not len(rows) or symbols not in (None, len(rows) - 1):
        heights = "n + 1" if symbols is None else f"{symbols} or {symbols + 1}"
        raise ValueError(
            f"dist_array has shape {rows.shape}, not ({heights}, {size}): a row before each symbol"
            f"{' and one after the last' if symbols is None else ''}, and a column for each "
            "symbol of the alphabet"
        )
    return rows


def check_bits(bits: Any) -> NDArray[np.uint8]:
    """Return a str of 0 and 1, or a sequence of those numbers, as an array."""
    if isinstance(bits, str):
        values = np.frombuffer(bits.encode("ascii", "replace"), np.uint8) - np.uint8(ord("0"))
    else:
        values = np.asarray(check_unmasked("bits", bits))
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        raise TypeError(f"bits must be a str or a sequence of 0 and 1, not {reprlib.repr(bits)}")
    if len(wrong := np.flatnonzero((values != 0) & (values != 1))):
        raise ValueError(f"bits[{wrong[0]}] is {bits[wrong[0]]!r}, not 0 or 1")
    return values.astype(np.uint8, copy=False)
