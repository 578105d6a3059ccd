"""Tells quickly that a block is random or already compressed, so that it can be stored."""

from collections import Counter

from ctxtree.reference._codec import model
from ctxtree.reference._codec.fixed_point import GOLDEN_RATIO, U64, divide_up, power_of_two_from

MIN_LENGTH = 1 << 10
"""Shorter blocks take less time to model than a wrong verdict is worth."""
WINDOW = 1 << 16
"""Bytes are counted in windows of at least this length, so that a compressible part shows."""
WORTHWHILE = 128
"""A gain of less than one part in this many is not worth the time."""
SAMPLE_SPACING = 4 << 20
SAMPLE_LENGTH = 1 << 14


def is_incompressible(block: bytes) -> bool:
    """Whether bytes are evenly spread, nothing recurs, and the model shrinks no sample."""
    if len(block) < MIN_LENGTH:
        return False
    windows = split(block, max(len(block) // WINDOW, 1))
    if sum(map(redundant_bytes, windows)) + repeated_bytes(block) > len(block) // WORTHWHILE:
        return False
    # Samples of a signal can be evenly spread and never recur, and still follow one another.
    for part in split(block, 1 + len(block) // SAMPLE_SPACING):
        middle = len(part) // 2
        sample = part[middle : middle + min(middle, SAMPLE_LENGTH)]
        if len(model.encode(sample)) < len(sample):
            return False
    return True


def split(block: bytes, parts: int) -> list[bytes]:
    length = divide_up(len(block), parts)
    return [block[start : start + length] for start in range(0, len(block), length)]


def redundant_bytes(window: bytes) -> int:
    """About what an order-0 model would save, from the chance that two bytes are equal."""
    equal_pairs = sum(count * (count - 1) for count in Counter(window).values())
    # A chance of (1 + x) / 256 means a saving of about x / 11 of the length.
    return min(max(256 * equal_pairs // len(window) - len(window), 0) // 11, len(window))


def repeated_bytes(block: bytes) -> int:
    """About how many bytes lie in repeats, from a sample of positions chosen by their content."""
    table_bits = 13
    spacing = power_of_two_from(len(block) >> (table_bits - 1))
    seen = [0] * (1 << table_bits)
    repeats = 0
    for start in range(len(block) - 7):
        key = int.from_bytes(block[start : start + 8], "little") * GOLDEN_RATIO & U64
        if (key >> 32) % spacing == 0:
            place = key >> (64 - table_bits)
            repeats += seen[place] == key
            seen[place] = key
    return repeats * spacing
