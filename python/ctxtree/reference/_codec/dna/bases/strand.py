"""The bases so far. A, C, G and T are 0 to 3, so `3 - base` pairs with `base`.

A *word* is some bases as one number, two bits each, the newest lowest.
"""

from ctxtree.reference._codec.fixed_point import U64

A, C, G, T = range(4)
WINDOW = 32


class Strand:
    """Every position before its start or beyond its end reads as A."""

    def __init__(self) -> None:
        self.bases = bytearray()
        self.recent = 0
        self.mirrored = U64

    def __len__(self) -> int:
        return len(self.bases)

    def at(self, position: int) -> int:
        return self.bases[position] if 0 <= position < len(self.bases) else A

    def push(self, base: int) -> None:
        self.bases.append(base)
        self.recent = (self.recent << 2 | base) & U64
        self.mirrored = self.mirrored >> 2 | (3 - base) << 62

    def last(self, count: int) -> int:
        """The word of the last `count` bases, at most a `WINDOW`."""
        return self.recent % (1 << 2 * count)

    def last_mirrored(self, count: int) -> int:
        """The same as the other strand reads it: its reverse complement."""
        return self.mirrored >> 2 * (WINDOW - count)
