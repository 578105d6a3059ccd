"""The code of copies, of `docs/format/steps.md`.

It restores a block from the bytes that were kept for a model, and from `Sources`. Its decisions are
those of `guesses` and `values`, and `text` predicts the new text that it may hold itself.
"""

from functools import partial
from typing import NamedTuple
from zlib import crc32

from ctxtree.reference._codec.copies.guesses import Guesses
from ctxtree.reference._codec.copies.text import Text
from ctxtree.reference._codec.copies.values import Field, Values
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader
from ctxtree.reference._codec.trained.guess import table_bits

NOTHING, EDIT, KEPT, END, TEXT = range(5)
RECENT = 6
SKIP, NEW = 6, 7
CELL = 64
MAX_TEXT_LENGTH = 64 << 10
MAX_LEARNED = 2 << 20


class Sources(NamedTuple):
    """The reference has the *addresses* from 0 on, and the frame's data those after it."""

    reference: bytes = b""
    offset: int = 0
    """Of the block in its frame."""
    earlier: bytes = b""
    """The data just before the block, as far as it reaches."""


def decode(code: bytes, kept: bytes, length: int, sources: Sources) -> bytes:
    copies, unused = Copies(code, length, sources), Reader(kept)
    while (kind := copies.read_gap()) != END:
        require(kind <= TEXT)
        if kind == EDIT:
            copies.read_edit()
        elif kind == KEPT:
            copies.block += unused.take(copies.read_gap_length())
        elif kind == TEXT:
            copies.read_text()
            if len(copies.block) == length:
                break
        copies.read_copy()
    require(len(copies.block) + unused.remaining == length)
    return bytes(copies.block) + unused.rest()


class Copies:
    def __init__(self, code: bytes, length: int, sources: Sources) -> None:
        self.coder, self.length, self.sources = Decoder(code), length, sources
        self.values = Values(table_bits(length // 32, 8, 15))
        self.guesses = Guesses(self.coder)
        self.block = bytearray()
        self.base = len(sources.reference) + sources.offset
        self.distances = [0] * RECENT
        """The newest first."""
        self.last_end = self.last_length = self.way = 0
        self.kinds = [0, 0]
        """Of the gaps so far."""
        self.text = Text(length)
        self.text_length = self.learned = 0

    @property
    def here(self) -> int:
        return self.base + len(self.block)

    def byte_at(self, address: int) -> int | None:
        reference, _, earlier = self.sources
        if address < len(reference):
            return reference[address]
        if self.base - len(earlier) <= address < self.base:
            return earlier[address - self.base]
        return self.block[address - self.base] if self.base <= address < self.here else None

    def peek(self, address: int, count: int) -> bytes:
        return bytes(self.byte_at(address + step) or 0 for step in range(count))

    def neighbours(self) -> tuple[int, int]:
        """The next two bytes if the last copy had gone on, and the last four of the block."""
        replaced = int.from_bytes(self.peek(self.here - self.distances[0], 2), "big")
        return replaced, int.from_bytes(self.block[-4:], "little") if len(self.block) >= 4 else 0

    def read_gap(self) -> int:
        replaced, last = self.neighbours()
        contexts = [8 * self.kinds[-2] + self.kinds[-1], last >> 24, replaced]
        in_full = partial(self.values.nibble, self.coder, Field.GAP, 0, contexts, 3)
        self.kinds.append(self.guesses.read(Field.GAP, contexts[0] << 16 | replaced, in_full))
        return self.kinds[-1]

    def read_gap_length(self) -> int:
        return 1 + self.values.number(self.coder, Field.GAP_LENGTH, [0, self.last_length])

    def read_edit(self) -> None:
        is_last = 0
        while not is_last:
            require(len(self.block) < self.length)
            replaced, last = self.neighbours()
            both = self.guesses.read(Field.EDIT_BYTE, last >> 8 << 16 | replaced, self.edit_in_full)
            byte, is_last = divmod(both % 512, 2)
            self.block.append(byte)

    def edit_in_full(self) -> int:
        replaced, last = self.neighbours()
        old, next_old = divmod(replaced, 256)
        place = min(len(self.block) - self.last_end, 255)
        start, length = min(place, 2), self.last_length % 65536
        contexts = [start, last >> 24, last >> 8, old << 2 | start, last >> 24 << 16 | replaced]
        byte = self.values.byte(self.coder, Field.EDIT_BYTE, contexts)
        contexts = [place << 16 | length, byte << 8 | next_old, next_old, byte << 24 | last >> 8]
        return 2 * byte + self.values.nibble(self.coder, Field.EDIT_ENDS, 0, contexts, 1)

    def read_text(self) -> None:
        length = self.read_gap_length()
        self.text_length += length
        require(self.text_length <= MAX_TEXT_LENGTH and len(self.block) + length <= self.length)
        if len(self.text.past) < MAX_LEARNED:
            weight = length + 64
            source = self.here - self.distances[0] if self.distances[0] else self.sources.offset
            self.text.learn(self.peek(source, min(2 * weight, self.here - source)))
            self.text.learn(self.block[max(self.learned, len(self.block) - 24 * weight) :])
        self.block += bytes(self.text.read(self.coder) for _ in range(length))
        self.learned = len(self.block)

    def read_copy(self) -> None:
        distance = self.read_distance()
        require(1 <= distance <= self.here)
        del self.distances[self.distances.index(distance) if distance in self.distances else -1]
        self.distances.insert(0, distance)
        length = self.read_length(self.peek(self.here - distance, 256))
        require(1 <= length <= self.length - len(self.block))
        for _ in range(length):
            byte = self.byte_at(self.here - distance)
            require(byte is not None, "it copies from beyond its reach")
            self.block.append(byte or 0)
        self.last_end, self.last_length = len(self.block), length

    def read_distance(self) -> int:
        kind, gap, old = self.kinds[-1], len(self.block) - self.last_end, self.neighbours()[0] >> 8
        contexts = [8 * self.way + kind, min(gap, 255), 8 * old + kind]
        in_full = partial(self.values.nibble, self.coder, Field.SOURCE, 0, contexts, 3)
        key = contexts[1] << 16 | contexts[0] << 8 | old
        self.way = self.guesses.read(Field.SOURCE, key, in_full)
        require(self.way <= NEW)
        if self.way == SKIP:
            skip = self.values.number(self.coder, Field.SKIP, [kind, min(gap, 255)])
            return self.distances[0] + gap - skip
        return self.here - self.read_address() if self.way == NEW else self.distances[self.way]

    def read_address(self) -> int:
        start = CELL * (self.here // CELL - self.values.number(self.coder, Field.CELL, [0]))
        require(start >= 0)
        line_end = self.peek(start, CELL).find(b"\n")
        place = self.values.byte(self.coder, Field.PLACE, [self.here % 8 if line_end < 0 else 8])
        return start + (max(line_end, 0) + place) % CELL

    def read_length(self, source: bytes) -> int:
        named, line = 8 * self.kinds[-1] + self.way, max(source.find(b"\n", 1), 0)

        def in_full() -> int:
            first = int.from_bytes(source[:4], "little")
            contexts = [named, self.last_length, first, crc32(source[:48]), line]
            length = 1 + self.values.number(self.coder, Field.LENGTH, contexts)
            require(length <= self.length)
            return (length - line) % 2**32

        return (self.guesses.read(Field.LENGTH, named, in_full) + line) % 2**32
