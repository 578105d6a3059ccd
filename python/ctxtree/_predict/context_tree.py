"""One context tree, with what the data says about it."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ctxtree._alphabet import Alphabet
from ctxtree._arguments import Floats, check_integer
from ctxtree._pickles import seal, unseal
from ctxtree._plot import save
from ctxtree._predict import tree_display
from ctxtree._predict.memory import allocate
from ctxtree._predict.shapes import spell
from ctxtree._predict.tree_counts import TreeCounts

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ContextTree(TreeCounts):
    """A tree from `CTW.map_tree`, `top_trees` or `tree`; later updates do not change it.

    It prints as text, and shows itself in a notebook. After `reset` or `update_many`, its counts
    leave out any symbol that came too early in its sequence to reach a leaf.
    """

    @cached_property
    def leaves(self) -> list[Any]:
        """The contexts, newest symbol first: str, bytes or tuples, after the alphabet."""
        return [spell(path, self._alphabet) for path in self._paths]

    @property
    def prior(self) -> float:
        """The tree's probability before the data."""
        return float(2.0**self.log2_prior)

    @property
    def posterior(self) -> float:
        """The tree's probability given the data."""
        return float(2.0**self.log2_posterior)

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """How often each symbol followed each leaf: a row a leaf, a column a symbol."""
        shape = (len(self._paths), len(self._alphabet))
        counts = allocate(shape, "leaf_counts() gives one leaf at a time", np.int64)
        leaf, symbol, count = self._counts.T
        counts[leaf, symbol] = count
        return counts

    @cached_property
    def distributions(self) -> Floats:
        """Each leaf's posterior mean distribution, (count + α) / (n + Mα), a row a leaf."""
        rows = allocate(self.counts.shape, "leaf_counts() gives one leaf at a time")
        np.add(self.counts, self._alpha, out=rows)
        rows /= rows.sum(axis=1, keepdims=True)
        return rows

    def leaf_counts(self, index: int) -> dict[Any, int]:
        """Return the symbols that followed `leaves[index]`, with their counts."""
        index = check_integer("index", index, 0, len(self._paths) - 1)
        return {self.alphabet[column]: count for column, count in self._followers(index).items()}

    def wallace_code(self) -> str:
        """Return a binary tree's shape as a word of `ctxtree.codes.wallace`."""
        if len(self._alphabet) != 2:
            raise ValueError(
                f"the Wallace code needs a binary alphabet, not {len(self._alphabet)} symbols"
            )
        return "".join("1" if is_branch else "0" for is_branch in self._shape)

    def plot(self, path: str | os.PathLike[str] | None = None, *, max_leaves: int = 40) -> "Figure":
        """Draw the most visited leaves and their distributions; save to `path` if it is given."""
        figure = tree_display.plot(self, check_integer("max_leaves", max_leaves, 1, 2000))
        return save(figure, path)

    def __str__(self) -> str:
        return tree_display.as_text(self)

    def __repr__(self) -> str:
        return f"<ContextTree: {tree_display.summary(self)}>"

    def _repr_html_(self) -> str:
        return tree_display.as_html(self)

    def __eq__(self, other: object) -> bool:
        """Trees are equal if they have the same leaves over the same alphabet."""
        if not isinstance(other, ContextTree):
            return NotImplemented
        return self.alphabet == other.alphabet and np.array_equal(self._shape, other._shape)

    def __hash__(self) -> int:
        return hash(self._shape.tobytes())

    def __getstate__(self) -> dict[str, Any]:
        return seal(
            alphabet=(self._alphabet.symbols, self._alphabet.kind),
            alpha=self._alpha,
            shape=self._shape.tobytes(),
            counts=self._counts.astype("<u4").tobytes(),
            log2_prior=self.log2_prior,
            log2_posterior=self.log2_posterior,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        fields = unseal(state, self)
        fields["alphabet"] = Alphabet.restore(*fields["alphabet"])
        fields["shape"] = np.frombuffer(fields["shape"], bool)
        fields["counts"] = np.frombuffer(fields["counts"], "<u4")
        ContextTree.__init__(self, **fields)
