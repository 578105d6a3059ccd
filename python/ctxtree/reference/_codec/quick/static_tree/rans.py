"""rANS (Duda 2013), whose states can share one run of 16-bit words."""

from bisect import bisect_right
from collections.abc import Sequence

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.reader import Reader

PRECISION = 15
SLOTS = 1 << PRECISION
#: The least state between two symbols. The writer starts there, so the reader ends there.
FLOOR = 1 << 16


class State:
    """A number whose low bits are a slot, which tells the next symbol."""

    def __init__(self, source: Reader) -> None:
        self.source = source
        self.value = source.integer(4)

    def take(self, edges: Sequence[int]) -> int:
        """The next symbol, where symbol i has the slots from `edges[i]` up to `edges[i + 1]`."""
        rest, slot = divmod(self.value, SLOTS)
        symbol = bisect_right(edges, slot) - 1
        start, end = edges[symbol], edges[symbol + 1]
        self.value = (end - start) * rest + slot - start
        if self.value < FLOOR:
            self.value = self.value << 16 | self.source.integer(2)
        return symbol

    def take_even(self, choices: int) -> int:
        """One of `choices`, a power of two, that are equally likely."""
        return self.take(range(0, SLOTS + 1, SLOTS // choices))

    def finish(self) -> None:
        require(self.value == FLOOR)
