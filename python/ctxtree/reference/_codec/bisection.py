"""Cuts a range of symbols in two parts of about equal weight.

A search that always cuts so takes about as many decisions as the symbol has bits of information,
and it keeps the symbols' order, so like words share their first decisions.
"""

from bisect import bisect_left
from collections.abc import Sequence

WEIGHT_BITS = 5
"""A symbol's weight is a power of two, whose exponent has this many bits."""


def halfway(sums: Sequence[int], start: int, end: int) -> int:
    """The first symbol of the upper part of `range(start, end)`, which holds two or more.

    `sums[symbol]` is the weight of all symbols below that one. A tie goes to the higher cut.
    """
    twice_middle = sums[start] + sums[end]
    above = bisect_left(sums, twice_middle, start + 1, end - 1, key=lambda total: 2 * total)
    below = max(above - 1, start + 1)
    return min(above, below, key=lambda cut: abs(twice_middle - 2 * sums[cut]))
