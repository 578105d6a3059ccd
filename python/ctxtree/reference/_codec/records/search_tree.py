"""The decisions that lead to a symbol: about as many as it has bits of information."""

from itertools import accumulate
from typing import TypeAlias

from ctxtree.reference._codec.bisection import WEIGHT_BITS, halfway
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.reader import Reader

MAX_LEAVES = 255
#: The leaf for all symbols that have none of their own.
OTHER = -1

SearchTree: TypeAlias = "int | tuple[SearchTree, SearchTree]"
"""A symbol; or what follows a 0, and what follows a 1."""


def read_search_tree(description: Reader, alphabet: int) -> SearchTree:
    exponents, symbol = {}, -1
    for _ in range(description.number(MAX_LEAVES)):
        gap, exponent = divmod(description.number(), 1 << WEIGHT_BITS)
        symbol += 1 + gap
        require(symbol < alphabet)
        exponents[symbol] = exponent
    return grow(exponents)


def grow(exponents: dict[int, int]) -> SearchTree:
    """The tree of some symbols in rising order, each of which weighs 2 to its exponent."""
    exponents = exponents or {0: 0}
    symbols, rarest = list(exponents), min(exponents, key=exponents.__getitem__)
    sums = [0, *accumulate(1 << exponent for exponent in exponents.values())]

    def branch(start: int, end: int) -> SearchTree:
        if end - start == 1:
            return (rarest, OTHER) if symbols[start] == rarest else symbols[start]
        cut = halfway(sums, start, end)
        return branch(start, cut), branch(cut, end)

    return branch(0, len(symbols))
