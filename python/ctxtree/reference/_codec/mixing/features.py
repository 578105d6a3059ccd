"""The features of the past that contexts are made of."""

from collections import defaultdict
from typing import Literal, NamedTuple, TypeAlias

from ctxtree.reference._codec.fixed_point import U16, U32, U64, power_of_two_from

Feature: TypeAlias = Literal[
    "symbols", "word", "shape", "column", "stride", "followers", "expected", "position"
]


class Term(NamedTuple):
    """Some bits of a feature."""

    feature: Feature
    mask: int = U64


NOTHING = Term("symbols", 0)


def last(count: int, feature: Feature) -> Term:
    """The newest bytes of a feature that is a list."""
    return Term(feature, (1 << 8 * count) - 1)


def shape_of(byte: int) -> int:
    """One byte stands for all small letters and all above ASCII, one for capitals or digits."""
    if byte >= 128 or ord("a") <= byte <= ord("z"):
        return ord("a")
    if ord("A") <= byte <= ord("Z"):
        return ord("A")
    return ord("0") if ord("0") <= byte <= ord("9") else byte


class Features:
    """Each feature has 64 bits. Those that are lists hold their newest byte lowest."""

    symbols = 0
    """The last eight bytes."""
    word = 0
    """A hash of the letters of this word, case folded; between words, the last byte."""
    shape = 0
    """The shapes of the last bytes, with each run of one shape as one."""
    column = 0
    """How many bytes the line has so far, up to 255."""
    stride = 0
    """From the lowest bits: three bytes around the one a stride back, three around the one two
    strides back, and the position in the stride."""
    followers = 0
    """The last four bytes that followed the last byte; above them, those after the last two."""
    expected = 0
    """One more than the byte that the repeat expects; or 0."""
    position = 0

    def __init__(self, stride: int, block_length: int) -> None:
        self._stride = stride
        self._letters = 0
        self._after_byte = defaultdict[int, int](int)
        self._after_pair = defaultdict[int, int](int)
        self._pair_places = power_of_two_from(min(4 * block_length, 1 << 16))

    def read(self, term: Term) -> int:
        value: int = getattr(self, term.feature)
        return value & term.mask

    def hash(self, first: Term, second: Term) -> int:
        product = (self.read(first) ^ 0xA076_1D64_78BD_642F) * (
            self.read(second) ^ 0xE703_7ED1_A0B4_28DB
        )
        return product & U64 ^ product >> 64

    def advance(self, past: bytearray, expected: int | None) -> None:
        """Take in the last byte of `past`, and what the repeat expects after it."""
        byte, shape = past[-1], shape_of(past[-1])
        self.position = len(past)
        self.expected = 0 if expected is None else expected + 1
        self.column = 0 if byte == ord("\n") else min(self.column + 1, 255)
        if shape != self.shape & 0xFF:
            self.shape = (self.shape << 8 | shape) & U64

        if shape in b"aA":
            folded = byte | 0x20 if byte < 128 else byte
            self.word = self._letters = (self._letters + folded) * 0x2F0B_4C47_F5A3_D1B5 & U64
        else:
            self.word, self._letters = byte, 0

        one, two = self._follower_places()
        self._after_byte[one] = (self._after_byte[one] << 8 | byte) & U32
        self._after_pair[two] = (self._after_pair[two] << 8 | byte) & U32
        self.symbols = (self.symbols << 8 | byte) & U64
        one, two = self._follower_places()
        self.followers = self._after_byte[one] | self._after_pair[two] << 32

        length = self._stride
        field = len(past) % length
        self.stride = around(past, length) | around(past, 2 * length) << 24 | field << 48

    def _follower_places(self) -> tuple[int, int]:
        high, low = divmod(self.symbols * 0x9E37 & U16, 256)
        return self.symbols & 0xFF, (256 * low + high) % self._pair_places


def around(past: bytearray, distance: int) -> int:
    """From the lowest bits: the byte this far back, the one after it, and the one before it."""
    if distance >= len(past):
        return 0
    return past[-distance] | past[-distance + 1] << 8 | past[-distance - 1] << 16
