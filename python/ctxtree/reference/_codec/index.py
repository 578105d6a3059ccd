"""The index that ends a frame of member blocks. A reader builds it again, and compares."""

import struct

from ctxtree.reference._codec.errors import Unreadable, require
from ctxtree.reference._codec.header import ENDS_IN_RECORD, Header, Kind, checksum
from ctxtree.reference._codec.reader import Reader, leb128

END_MARK = b"ZT\xc7"
TRAILER_LENGTH = 11
MAX_FACTS_LENGTH = 1 << 16


class FrameIndex:
    """The blocks of one frame so far."""

    def __init__(self) -> None:
        self.size = self.count = self.window = 0
        self.version = 2
        self.entries = bytearray()

    def add(self, header: Header, block: bytes, section: bytes) -> None:
        self.size, self.count, self.version = self.size + len(block), self.count + 1, header.version
        self.window = header.window
        if header.version == 1:
            self.entries += struct.pack("<II", len(block), len(section))
        else:
            ends = 2 * (header.flags & ENDS_IN_RECORD) + (not block.endswith(b"\n"))
            lines = 4 * block.count(b"\n") + ends
            self.entries += leb128(len(block)) + leb128(len(section)) + leb128(lines)
        self.entries += section[-4:]

    def to_bytes(self, facts: bytes = b"") -> bytes:
        if self.version == 1:
            section = Header(Kind.INDEX, offset=self.size).to_bytes() + self.entries
            section += struct.pack("<Q", len(section) + 8 + 4)
            return section + checksum(section)
        table = leb128(len(facts)) + (checksum(facts) if facts else b"") + self.entries
        length = len(facts) + len(table) + TRAILER_LENGTH
        header = Header(Kind.INDEX, 0, self.size, 0, length, version=2).to_bytes()
        table += struct.pack("<I", len(table))
        return header + facts + table + checksum(header + table) + END_MARK

    def facts_in(self, body: bytes) -> bytes:
        """The tagged facts, from the bytes after the header of version 2. None is known yet."""
        table_length = int.from_bytes(body[-TRAILER_LENGTH:][:4], "little")
        facts = Reader(body[: -TRAILER_LENGTH - table_length])
        try:
            for _ in range(self.count if facts.remaining else 0):
                of_block, last = Reader(facts.stream()), -1
                require(of_block.remaining <= MAX_FACTS_LENGTH)
                while of_block.remaining:
                    require(last < (tag := of_block.number()))
                    last = tag
                    of_block.stream()
            facts.finish()
        except Unreadable:
            raise Unreadable("damaged index: its facts are malformed") from None
        return facts.data
