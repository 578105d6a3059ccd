"""Predicts new text between copies, once it has learned from the text around it."""

from ctxtree.reference._codec.copies.values import Field, Values
from ctxtree.reference._codec.fixed_point import U32
from ctxtree.reference._codec.odds import place_of
from ctxtree.reference._codec.range_coder import Coder
from ctxtree.reference._codec.trained.guess import table_bits

ORDERS = 1, 2, 3, 4, 6
MATCH_ORDER = 5


class Known(Coder):
    """Gives the bits of one byte, so that the model learns from them."""

    def __init__(self, byte: int) -> None:
        self.bits = [byte >> shift & 1 for shift in range(8)]

    def code(self, bit: int, chance: int) -> int:
        return self.bits.pop()


class Text:
    def __init__(self, block_length: int) -> None:
        self.values = Values(table_bits(16 * block_length, 8, 18))
        self.past = bytearray()
        """All that was learned or read, end to end."""
        self.word = 0
        self.places: dict[int, int] = {}
        """Where in `past` each context last ended."""
        self.place = self.run = 0
        """The place that predicts the next byte, and how long it has been right."""

    def learn(self, text: bytes | bytearray) -> None:
        for byte in text:
            self.read(Known(byte))

    def last(self, count: int) -> int:
        return int.from_bytes(self.past[-count:], "big")

    def read(self, coder: Coder) -> int:
        expected = self.past[self.place] if self.place < len(self.past) else 0
        strength = min((self.run + 1).bit_length(), 6)
        contexts = [0, *(place_of(self.last(order), 32) for order in ORDERS), self.word]
        matched = strength << 4 | expected >> 4
        high = self.values.nibble(coder, Field.TEXT, 0, [*contexts, matched])
        matched = strength << 4 | expected % 16 if high == expected >> 4 else 0
        byte = high << 4 | self.values.nibble(coder, Field.TEXT, 16 + high, [*contexts, matched])

        self.past.append(byte)
        is_letter = bytes([byte]).isalnum() or byte >= 128
        self.word = (self.word ^ (byte | 32)) * 0x9E37_79B1 & U32 if is_letter else 0
        key = place_of(self.last(MATCH_ORDER), self.values.bits)
        found, self.places[key] = self.places.get(key, 0), len(self.past)
        if self.run and byte == expected:
            self.place, self.run = self.place + 1, self.run + 1
        else:
            self.place, self.run = found, min(found, 1)
        return byte
