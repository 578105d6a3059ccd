"""The figures of one context tree, from which it is both queried and drawn."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ctxtree._alphabet import Alphabet
from ctxtree._predict.shapes import Path, leaf_paths


class TreeCounts:
    """A tree's shape, the counts at its leaves, and its probability."""

    def __init__(
        self,
        alphabet: Alphabet,
        alpha: float,
        shape: NDArray[np.bool_],
        counts: NDArray[np.uint32],
        log2_prior: float,
        log2_posterior: float,
    ) -> None:
        self._alphabet, self._alpha, self._shape = alphabet, alpha, shape
        # A row for each count that is not 0, by rising leaf: the leaf, the symbol and the count.
        self._counts = counts.reshape(-1, 3)
        self.log2_prior = log2_prior
        """The logarithm of `prior`, which does not underflow."""
        self.log2_posterior = log2_posterior
        """The logarithm of `posterior`, which does not underflow."""

    @property
    def alphabet(self) -> tuple[Any, ...]:
        """The symbols, in the order of the columns."""
        return self._alphabet.symbols

    @property
    def depth(self) -> int:
        """The length of the longest context."""
        return max(map(len, self._paths))

    @cached_property
    def _paths(self) -> list[Path]:
        return list(leaf_paths(self._shape.tolist(), len(self._alphabet)))

    @cached_property
    def _visits(self) -> NDArray[np.int64]:
        leaf, _, count = self._counts.T
        return np.bincount(leaf, count, len(self._paths)).astype(np.int64)

    @cached_property
    def _starts(self) -> NDArray[np.intp]:
        return np.searchsorted(self._counts[:, 0], np.arange(len(self._paths) + 1))

    def _followers(self, index: int) -> dict[int, int]:
        """The counts of one leaf that are not 0, by rising column."""
        return dict(
            sorted(self._counts[self._starts[index] : self._starts[index + 1], 1:].tolist())
        )

    def _chance(self, index: int, count: int) -> float:
        """The probability at one leaf of a symbol with this count."""
        return float(
            (count + self._alpha) / (self._visits[index] + len(self._alphabet) * self._alpha)
        )
