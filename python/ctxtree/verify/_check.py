"""What groups of checks are written with."""

import json
from collections.abc import Callable, Iterator
from importlib.resources import files
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

Checks: TypeAlias = Iterator[tuple[str, Callable[[], str | None]]]


class Mismatch(Exception):
    """A value differs from its reference."""


def describe(error: Exception) -> str:
    return str(error) if isinstance(error, Mismatch) else f"{type(error).__name__}: {error}"


def load_vectors(name: str) -> Any:
    """Return the contents of `vectors/<name>.json`."""
    return json.loads((files("ctxtree.verify") / "vectors" / f"{name}.json").read_bytes())


def expect_equal(found: object, expected: object) -> None:
    if found != expected:
        raise Mismatch(f"expected {expected!r:.200}, found {found!r:.200}")


def expect_close(found: ArrayLike, expected: ArrayLike, tolerance: float) -> str:
    """Compare numbers or arrays, and return a note of the largest difference."""
    found, expected = np.asarray(found, dtype=float), np.asarray(expected, dtype=float)
    if found.shape != expected.shape:
        raise Mismatch(f"expected shape {expected.shape}, found {found.shape}")
    error = np.abs(found - expected).max(initial=0.0)
    if not error <= tolerance:  # Written so that NaN fails.
        raise Mismatch(f"differs by {error:.1e}, more than {tolerance:.0e}")
    return f"differs by {error:.1e}"
