"""The search tree in which the column's symbols are found."""

from collections import deque
from typing import NamedTuple, TypeAlias

from ctxtree.reference._codec.bisection import WEIGHT_BITS, halfway
from ctxtree.reference._codec.odds import log2
from ctxtree.reference._codec.side import Field, Side

CLUSTER = 15


class Node(NamedTuple):
    """Decides whether a symbol is `split` or above."""

    number: int
    split: int
    prior: int


Tree: TypeAlias = dict[tuple[int, int], Node]
"""The node for each `range(start, end)` of two or more symbols that a search can come to."""


def read_tree(side: Side, symbols: int) -> Tree:
    sums, exponent = [0], 0
    for _ in range(symbols):
        exponent = side.value(Field.WEIGHT, [0, exponent], WEIGHT_BITS)
        sums.append(sums[-1] + (1 << exponent))
    return grow(sums)


def grow(sums: list[int]) -> Tree:
    """Nodes are numbered breadth first within clusters, which suits a cache.

    The numbers are part of the format, since they say which of the column's terms collide.
    """
    tree: Tree = {}
    waiting = deque([(0, len(sums) - 1)])
    while waiting:
        cluster, full = deque([waiting.popleft()]), len(tree) + CLUSTER
        while cluster and len(tree) < full:
            start, end = cluster.popleft()
            if end - start > 1:
                split = halfway(sums, start, end)
                prior = log2(sums[end] - sums[split]) - log2(sums[split] - sums[start])
                tree[start, end] = Node(len(tree), split, prior)
                cluster += (start, split), (split, end)
        waiting += cluster
    return tree
