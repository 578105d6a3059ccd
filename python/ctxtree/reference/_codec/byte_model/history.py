"""The features of a sequence of bytes."""

from collections import defaultdict
from collections.abc import Sequence

from ctxtree.reference._codec.fixed_point import U16, U32, U64, power_of_two_from
from ctxtree.reference._codec.mixing.features import WORD_FACTOR, Features, pushed

DEFAULT_STRIDE = 4
"""Serves data without a stride: 32-bit fields are the commonest."""
NEWLINE = ord("\n")

# The fields of the feature "line".
COLUMN = 0xFF
ABOVE = 0xFF << 8
LINE_START = 0xFF << 24

# The fields of the feature "stride".
UP, UP_NEXT, UP_LAST = 0xFF, 0xFF << 8, 0xFF << 16
TWO_UP = UP << 24
FIELD = 0xFFFF << 48


def shape_of(byte: int) -> int:
    """One byte stands for all small letters and all above ASCII, one for capitals or digits."""
    if byte >= 128 or ord("a") <= byte <= ord("z"):
        return ord("a")
    if ord("A") <= byte <= ord("Z"):
        return ord("A")
    return ord("0") if ord("0") <= byte <= ord("9") else byte


class History(Features):
    symbols = 0
    """The last eight bytes."""
    word = 0
    """A hash of the letters of this word, case folded; between words, the last byte."""
    last_word = 0
    older_word = 0
    """The hashes of the last two words that have ended."""
    shape = 0
    """The shapes of the last bytes, with each run of one shape as one."""
    column = 0
    """How many bytes the line has so far, up to 255."""
    line = 0
    """From the lowest bits: the column, the byte in that column of the last line, the one after
    it, and this line's first byte that is no blank."""
    stride = 0
    """From the lowest bits: three bytes around the one a stride back, three around the one two
    strides back, and the position in the stride."""
    followers = 0
    """The last four bytes that followed the last byte; above them, those after the last two."""
    brackets = 0
    """The brackets that are open."""
    position = 0

    def __init__(self, block_length: int, stride: int = DEFAULT_STRIDE) -> None:
        self._stride = stride
        self._letters = 0
        self._this_line, self._last_line, self._line_start = bytearray(), bytearray(), 0
        self._after_byte = defaultdict[int, int](int)
        self._after_pair = defaultdict[int, int](int)
        self._pair_places = power_of_two_from(min(4 * block_length, 1 << 16))

    def advance(self, past: Sequence[int]) -> None:
        """Take in the last byte of `past`."""
        byte, shape = past[-1], shape_of(past[-1])
        self.position = len(past)
        if shape != self.shape & 0xFF:
            self.shape = pushed(self.shape, shape)
        self._advance_words(byte, is_letter=shape in b"aA")
        self._advance_line(byte)
        self._advance_symbols(byte)
        if byte in b"([{<":
            self.brackets = pushed(self.brackets, byte)
        elif byte in b")]}>":
            self.brackets >>= 8
        length = self._stride
        field = len(past) % length
        self.stride = around(past, length) | around(past, 2 * length) << 24 | field << 48

    def _advance_words(self, byte: int, *, is_letter: bool) -> None:
        if is_letter:
            folded = byte | 0x20 if byte < 128 else byte
            self.word = self._letters = (self._letters + folded) * WORD_FACTOR & U64
            return
        if self._letters:
            self.older_word, self.last_word = self.last_word, self._letters
        self.word, self._letters = byte, 0

    def _advance_line(self, byte: int) -> None:
        self._this_line.append(byte)
        if byte == NEWLINE:
            self._this_line, self._last_line, self._line_start = bytearray(), self._this_line, 0
        elif not self._line_start and byte > ord(" "):
            self._line_start = byte
        column = len(self._this_line)
        above = int.from_bytes(self._last_line[column : column + 2], "little")
        self.column = min(column, 255)
        self.line = self.column | above << 8 | self._line_start << 24

    def _advance_symbols(self, byte: int) -> None:
        one, two = self._follower_places()
        self._after_byte[one] = pushed(self._after_byte[one], byte) & U32
        self._after_pair[two] = pushed(self._after_pair[two], byte) & U32
        self.symbols = pushed(self.symbols, byte)
        one, two = self._follower_places()
        self.followers = self._after_byte[one] | self._after_pair[two] << 32

    def _follower_places(self) -> tuple[int, int]:
        high, low = divmod(self.symbols * 0x9E37 & U16, 256)
        return self.symbols & 0xFF, (256 * low + high) % self._pair_places


def around(past: Sequence[int], distance: int) -> int:
    """From the lowest bits: the byte this far back, the one after it, and the one before it."""
    if distance >= len(past):
        return 0
    return past[-distance] | past[-distance + 1] << 8 | past[-distance - 1] << 16
