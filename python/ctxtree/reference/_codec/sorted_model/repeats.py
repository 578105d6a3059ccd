"""Long repeats, which sorting would scatter and pay for symbol by symbol."""

from collections.abc import Iterable
from itertools import cycle, islice
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.side import Field, Side

MIN_LENGTH = 256


class Repeat(NamedTuple):
    """After `gap` symbols that were kept, `length` are a copy of those `distance` before."""

    gap: int
    length: int
    distance: int


def read_repeats(side: Side, block_length: int) -> tuple[list[Repeat], int]:
    """The repeats, and how many symbols lie outside them."""
    total = side.below(block_length + 1)
    count = side.number(Field.COUNT)
    require(total > 0 and count <= total // MIN_LENGTH)
    repeats, end = [], 0
    for _ in range(count):
        gap = side.number(Field.GAP)
        length = side.number(Field.LENGTH) + MIN_LENGTH
        distance = side.number(Field.DISTANCE)
        require(1 <= distance <= end + gap, "a repeat has no source")
        end += gap + length
        require(end <= total, "a repeat is too long")
        repeats.append(Repeat(gap, length, distance))
    return repeats, total - sum(repeat.length for repeat in repeats)


def restore(kept: Iterable[int], repeats: Iterable[Repeat]) -> list[int]:
    symbols: list[int] = []
    unused = iter(kept)
    for gap, length, distance in repeats:
        symbols += islice(unused, gap)
        start = len(symbols) - distance
        symbols += islice(cycle(symbols[start : start + length]), length)
    return [*symbols, *unused]
