"""The code of copies, of `docs/format/steps.md`.

It restores a block from the bytes that were kept for a model, and from `Sources`. Its decisions are
those of `values`, and `text` predicts the new text that it may hold itself.
"""

from typing import NamedTuple
from zlib import crc32

from ctxtree.reference._codec.copies.text import Text
from ctxtree.reference._codec.copies.values import Field, Values, table_bits
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader

NOTHING, EDIT, KEPT, END, TEXT = range(5)
RECENT = 6
SKIP, NEW = 6, 7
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
        self.values = Values(table_bits(length // 32, 15))
        self.block = bytearray()
        self.base = len(sources.reference) + sources.offset
        self.distances = [0] * RECENT
        """The newest first."""
        self.last_end = self.last_length = self.last_way = 0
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
        self.kinds.append(self.values.nibble(self.coder, Field.GAP, 0, contexts, 3))
        return self.kinds[-1]

    def read_gap_length(self) -> int:
        return 1 + self.values.number(self.coder, Field.GAP_LENGTH, [0, self.last_length])

    def read_edit(self) -> None:
        is_last = 0
        while not is_last:
            require(len(self.block) < self.length)
            replaced, last = self.neighbours()
            old, next_old = divmod(replaced, 256)
            place = min(len(self.block) - self.last_end, 255)
            start = min(place, 2)
            contexts = [start, last >> 24, last >> 8, old << 2 | start, last >> 24 << 16 | replaced]
            high = self.values.nibble(self.coder, Field.EDIT_BYTE, 0, contexts)
            byte = high << 4 | self.values.nibble(self.coder, Field.EDIT_BYTE, 16 + high, contexts)
            contexts = [
                place << 16 | self.last_length % 65536,
                byte << 8 | next_old,
                next_old,
                byte << 24 | last >> 8,
            ]
            is_last = self.values.nibble(self.coder, Field.EDIT_ENDS, 0, contexts, 1)
            self.block.append(byte)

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
        kind, gap = self.kinds[-1], len(self.block) - self.last_end
        contexts = [8 * self.last_way + kind, min(gap, 255), self.neighbours()[0] >> 8 << 3 | kind]
        way = self.values.nibble(self.coder, Field.SOURCE, 0, contexts, 3)
        if way == SKIP:
            skip = self.values.number(self.coder, Field.SKIP, [kind, min(gap, 255)])
            distance = self.distances[0] + gap - skip
        elif way == NEW:
            distance = self.values.number(self.coder, Field.DISTANCE, [0])
        else:
            distance = self.distances[way]
        require(1 <= distance <= self.here)
        del self.distances[self.distances.index(distance) if distance in self.distances else -1]
        self.distances.insert(0, distance)

        source = self.peek(self.here - distance, 48)
        first = int.from_bytes(source[:4], "little")
        contexts = [8 * kind + way, self.last_length, first, crc32(source)]
        length = 1 + self.values.number(self.coder, Field.LENGTH, contexts)
        require(len(self.block) + length <= self.length)
        for _ in range(length):
            byte = self.byte_at(self.here - distance)
            require(byte is not None, "it copies from beyond its reach")
            self.block.append(byte or 0)
        self.last_end, self.last_length, self.last_way = len(self.block), length, way
