"""Adaptive codes for the flags, bytes and lengths that go with the bases."""

from collections import defaultdict

from ctxtree.reference._codec.fixed_point import U32
from ctxtree.reference._codec.range_coder import Decoder

SLOWEST = 1024
# A small number is learnt exactly. Of a large one, only the first digits are worth learning.
MOST_EXACT_DIGITS = 7
LEADING_DIGITS = 3


class Flag:
    """Its chance starts as a count, and in the end forgets slowly."""

    def __init__(self) -> None:
        # In 2^-32, so that a flag that never changes comes to cost almost nothing.
        self.chance = 1 << 31
        self.divisor = 2

    def read(self, decoder: Decoder) -> int:
        bit = decoder.code(0, max(self.chance >> 16, 1))
        if bit:
            self.chance += (U32 - self.chance) // self.divisor
        else:
            self.chance -= self.chance // self.divisor
        self.divisor = min(self.divisor + 1, SLOWEST)
        return bit


class Choice:
    """A few bits, highest first, with a flag for each prefix."""

    def __init__(self) -> None:
        self.flags: defaultdict[int, Flag] = defaultdict(Flag)

    def read(self, decoder: Decoder, width: int) -> int:
        prefix = 1
        for _ in range(width):
            prefix = 2 * prefix + self.flags[prefix].read(decoder)
        return prefix - (1 << width)


class Number:
    """A number below 2^31: whether it repeats the last, and if not its width and its digits."""

    def __init__(self) -> None:
        self.last = 0
        self.repeats = Flag()
        self.width = Choice()
        self.digits_by_width: defaultdict[int, Choice] = defaultdict(Choice)

    def read(self, decoder: Decoder) -> int:
        if not self.repeats.read(decoder):
            self.last = self.read_afresh(decoder)
        return self.last

    def read_afresh(self, decoder: Decoder) -> int:
        width = self.width.read(decoder, 5)
        if width == 0:
            return 0
        digits = width - 1
        learnt = digits if digits <= MOST_EXACT_DIGITS else LEADING_DIGITS
        plain = digits - learnt
        leading = self.digits_by_width[width].read(decoder, learnt)
        return 1 << digits | leading << plain | decoder.code_plain(0, plain)
