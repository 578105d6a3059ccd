"""The Wallace tree code, ranked and unranked by counting."""

import math
from collections.abc import Iterator
from itertools import count, islice
from typing import Any, TypeAlias

from ctxtree.codes._code import Code, check_bits, check_used_up

Tree: TypeAlias = "tuple[()] | tuple[Tree, Tree]"

# Above this many bits, the size of an integer's tree is first sought in floating point.
_ESTIMATE_FROM = 1000


def _sizes() -> Iterator[tuple[int, int, int]]:
    """Yield each number of branches, the trees with fewer, and the trees with as many (Catalan)."""
    smaller, trees = 0, 1
    for branches in count():
        yield branches, smaller, trees
        smaller += trees
        trees = trees * (4 * branches + 2) // (branches + 2)


def _size_of(n: int) -> tuple[int, int, int]:
    return next(size for size in _sizes() if n <= size[1] + size[2])


def _log_trees_up_to(branches: int) -> float:
    """Return the natural log of the number of trees with at most `branches`, which is large."""
    total = term = 1.0
    for fewer in range(branches, branches - 30, -1):  # Each term is about a quarter of the last.
        term *= (fewer + 1) / (4 * fewer - 2)
        total += term
    catalan = math.lgamma(2 * branches + 1) - math.lgamma(branches + 1) - math.lgamma(branches + 2)
    return catalan + math.log(total)


def _branches_of(n: int) -> int:
    if n.bit_length() > _ESTIMATE_FROM:
        log_n = math.log(n)
        rounding = 1e-12 * log_n
        branches = n.bit_length() // 2
        while _log_trees_up_to(branches) < log_n - rounding:
            branches += 1
        if _log_trees_up_to(branches) > log_n + rounding:
            return branches
    return _size_of(n)[0]


def _endings_after_leaf(endings: int, branches: int, gaps: int) -> int:
    """Of the `endings` that fill `gaps` subtrees with `branches`, count those that start with 0.

    Both are ballot numbers, gaps·(2·branches + gaps - 1)! / (branches!·(branches + gaps)!), so one
    follows from the other by a small ratio.
    """
    return endings * ((gaps - 1) * (branches + gaps)) // (gaps * (2 * branches + gaps - 1))


class Wallace(Code):
    """The n-th full binary tree in preorder, 1 for a branch and 0 for a leaf.

    Trees are numbered by size, then in the lexicographic order of their words.
    """

    name = "wallace"
    # Ranking takes time quadratic in the length: some seconds at this one.
    max_length = 1 << 18

    def _length(self, n: int) -> int:
        return 2 * _branches_of(n) + 1

    def _write(self, n: int) -> str:
        branches, smaller, endings = _size_of(n)
        rank, gaps, word = n - 1 - smaller, 1, []
        while branches:
            after_leaf = _endings_after_leaf(endings, branches, gaps)
            if rank < after_leaf:
                word.append("0")
                endings, gaps = after_leaf, gaps - 1
            else:
                word.append("1")
                rank -= after_leaf
                endings, branches, gaps = endings - after_leaf, branches - 1, gaps + 1
        return "".join(word) + "0" * gaps

    def _read(self, bits: str, start: int) -> tuple[int, int]:
        end = self._end(bits, start)
        branches, smaller, endings = next(islice(_sizes(), (end - start) // 2, None))
        n, gaps = smaller + 1, 1
        for bit in bits[start:end].rstrip("0"):
            after_leaf = _endings_after_leaf(endings, branches, gaps)
            if bit == "0":
                endings, gaps = after_leaf, gaps - 1
            else:
                n += after_leaf
                endings, branches, gaps = endings - after_leaf, branches - 1, gaps + 1
        return n, end

    def _end(self, bits: str, start: int) -> int:
        """Return the position where zeros first outnumber ones."""
        at, gaps = start, 1
        while gaps:
            # Each gap takes at least a bit, so the word cannot end sooner.
            end = self._reach(bits, start, at + gaps)
            at, gaps = end, 2 * bits.count("1", at, end)
        return at

    def to_tree(self, word: str) -> Tree:
        """Return the shape that a word spells: a leaf is `()` and a branch is `(left, right)`."""
        word = check_bits(word)
        check_used_up(word, self._end(word, 0))
        subtrees: list[Tree] = []
        for bit in reversed(word):
            subtrees.append((subtrees.pop(), subtrees.pop()) if bit == "1" else ())
        return subtrees[0]

    def from_tree(self, tree: Tree) -> str:
        """Return the word for a shape; lists may stand for its tuples."""
        word: list[str] = []
        pending: list[Any] = [tree]
        while pending:
            node = pending.pop()
            if not isinstance(node, tuple | list):
                kind = type(node).__name__
                raise TypeError(f"node {len(word)} must be () or (left, right), not {kind}")
            if len(node) not in (0, 2):
                raise ValueError(f"node {len(word)} must have 0 or 2 children, not {len(node)}")
            if len(word) == self.max_length:
                raise ValueError(f"the tree's word would pass the limit of {self.max_length} bits")
            word.append("1" if node else "0")
            pending.extend(reversed(node))
        return "".join(word)
