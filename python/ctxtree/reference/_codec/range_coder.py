"""A binary range coder on 16-bit chances.

The code is a fraction, written highest byte first. Each bit narrows an interval that holds it:
a 1 takes the lower part. The interval is kept to 64 bits, and moves out 32 bits at a time.
"""

from abc import ABC, abstractmethod

from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.fixed_point import U32, U64, divide_up

MIN_RANGE = 1 << 32
EVEN_CHANCE = 1 << 15
MAX_OMITTED_ZEROS = 4


class Coder(ABC):
    """Either direction, so that the model is written once for both."""

    @abstractmethod
    def code(self, bit: int, chance: int) -> int:
        """An encoder writes `bit` and returns it. A decoder ignores it, and returns the next."""

    def code_plain(self, value: int, width: int) -> int:
        """Code the lowest `width` bits of `value`, at one bit each."""
        coded = 0
        for shift in reversed(range(width)):
            coded = 2 * coded + self.code(value >> shift & 1, EVEN_CHANCE)
        return coded


class Encoder(Coder):
    def __init__(self) -> None:
        self.low = 0  # Bit 64 is a carry that `written` has yet to receive.
        self.range = U64
        self.written = bytearray()

    def code(self, bit: int, chance: int) -> int:
        split = (self.range >> 16) * chance
        if bit:
            self.range = split
        else:
            self.low += split
            self.range -= split
        if self.range < MIN_RANGE:
            self.shift_out()
        return bit

    def shift_out(self) -> None:
        carry, place = self.low >> 64, len(self.written)
        while carry:
            place -= 1
            carry, self.written[place] = divmod(self.written[place] + 1, 256)
        self.written += (self.low >> 32 & U32).to_bytes(4, "big")
        self.low = (self.low & U32) << 32
        self.range <<= 32

    def finish(self) -> bytes:
        """End at the roundest point of the interval, and leave out the last few zero bytes."""
        points = (divide_up(self.low, 1 << zeros) << zeros for zeros in (64, 56, 48, 40, 32))
        self.low = next(point for point in points if point < self.low + self.range)
        self.shift_out()
        kept, last = self.written[:-MAX_OMITTED_ZEROS], self.written[-MAX_OMITTED_ZEROS:]
        return bytes(kept + last.rstrip(b"\0"))


class Decoder(Coder):
    def __init__(self, payload: bytes) -> None:
        # The decoder reads one word beyond the last that the encoder wrote.
        self.padded = payload + bytes(MAX_OMITTED_ZEROS + 4)
        self.position = 0
        self.offset = self.next_word() << 32 | self.next_word()  # From the interval's start.
        self.range = U64

    def code(self, bit: int, chance: int) -> int:
        split = (self.range >> 16) * chance
        bit = int(self.offset < split)
        if bit:
            self.range = split
        else:
            self.offset -= split
            self.range -= split
        self.refill()
        return bit

    def read_even(self, width: int) -> int:
        """Read `width` bits, at most 16, in one step: the interval is cut into equal parts."""
        self.range >>= width
        value, self.offset = divmod(self.offset, self.range)
        self.refill()
        return value % (1 << width)

    def refill(self) -> None:
        if self.range < MIN_RANGE:
            self.offset = (self.offset << 32 | self.next_word()) & U64
            self.range <<= 32

    def next_word(self) -> int:
        start, self.position = self.position, self.position + 4
        if self.position > len(self.padded):
            raise Unreadable("damaged block: its payload ends before its data")
        return int.from_bytes(self.padded[start : self.position], "big")
