"""The frame of `docs/format/frame.md`: a sole block, or several blocks and an index."""

import struct
from enum import IntEnum
from typing import NamedTuple
from zlib import crc32

from ctxtree.reference._codec import models, reader
from ctxtree.reference._codec.byte_model import model, screen
from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.reader import leb128

MAGIC = b"\xc7TZ"
VERSION = 1
DEFAULT_BLOCK_SIZE = 16 << 20
MAX_BLOCK_SIZE = 1 << 28

# Model ids.
STORED = 0
BYTES = 1


class Kind(IntEnum):
    SOLE_BLOCK = 0
    MEMBER_BLOCK = 1
    INDEX = 2


class Header(NamedTuple):
    kind: Kind
    model_id: int = STORED
    offset: int = 0
    """The bytes of data in the frame's earlier blocks."""
    size: int = 0
    payload_length: int = 0

    def to_bytes(self) -> bytes:
        fields = MAGIC + bytes([VERSION, 64 * self.kind + self.model_id])
        if self.kind != Kind.SOLE_BLOCK:
            fields += leb128(self.offset)
        if self.kind != Kind.INDEX:
            fields += leb128(self.size)
        if self.model_id != STORED:
            fields += leb128(self.payload_length)
        return fields + checksum(fields)[:2]


def checksum(data: bytes) -> bytes:
    return struct.pack("<I", crc32(data))


def block_section(header: Header, payload: bytes, block: bytes) -> bytes:
    section = header.to_bytes() + payload
    return section + checksum(section if header.model_id == STORED else section + block)


class Index:
    """The blocks of one frame so far. A reader builds it as the writer did, and compares."""

    def __init__(self) -> None:
        self.size = 0
        self.entries = bytearray()

    def add(self, block: bytes, section: bytes) -> None:
        self.size += len(block)
        self.entries += struct.pack("<II", len(block), len(section)) + section[-4:]

    def to_bytes(self) -> bytes:
        section = Header(Kind.INDEX, offset=self.size).to_bytes() + self.entries
        section += struct.pack("<Q", len(section) + 8 + 4)
        return section + checksum(section)


def write(data: bytes, block_size: int) -> bytes:
    if len(data) < block_size:
        return write_block(Kind.SOLE_BLOCK, 0, data)
    archive, index = bytearray(), Index()
    for offset in range(0, len(data), block_size):
        block = data[offset : offset + block_size]
        section = write_block(Kind.MEMBER_BLOCK, offset, block)
        index.add(block, section)
        archive += section
    return bytes(archive) + index.to_bytes()


def write_block(kind: Kind, offset: int, block: bytes) -> bytes:
    model_id, payload = STORED, block
    if block and not screen.is_incompressible(block):
        coded = model.encode(block)
        if len(coded) < len(block):
            model_id, payload = BYTES, coded
    return block_section(Header(kind, model_id, offset, len(block), len(payload)), payload, block)


class Reader(reader.Reader):
    TOO_SHORT = "the archive is truncated"
    BAD_NUMBER = "damaged header"


def read(archive: bytes) -> bytes:
    if not archive:
        raise Unreadable("not a .ctz archive: the input is empty")
    reader, index, data = Reader(archive), Index(), bytearray()
    while (start := reader.position) < len(archive) or index.size:
        try:
            header = read_header(reader)
            if header.offset != index.size:
                raise Unreadable("blocks are missing or out of order")
            if header.kind == Kind.INDEX:
                reader.position, expected = start, index.to_bytes()
                if not index.size or reader.take(len(expected)) != expected:
                    raise Unreadable("damaged index: it does not match the blocks before it")
                index = Index()
            else:
                block = read_block(reader, header)
                data += block
                if header.kind == Kind.MEMBER_BLOCK:
                    index.add(block, reader.since(start))
        except Unreadable as error:
            raise Unreadable(f"at byte {start}: {error}" if start else error) from None
        while not index.size and archive.startswith(b"\0", reader.position):
            reader.position += 1  # Zeros may follow a whole frame.
    return bytes(data)


def read_header(reader: Reader) -> Header:
    start = reader.position
    if any(reader.take(1)[0] != byte for byte in MAGIC):
        raise Unreadable("not a .ctz section" if start else "not a .ctz archive")
    version, tag = reader.take(2)
    if version != VERSION:
        raise Unreadable(f"format version {version}, where this release reads version {VERSION}")
    kind, model_id = divmod(tag, 64)
    if kind > Kind.INDEX or (kind == Kind.INDEX and model_id != STORED):
        raise Unreadable("damaged header")
    offset = reader.number() if kind != Kind.SOLE_BLOCK else 0
    size = reader.number() if kind != Kind.INDEX else 0
    payload_length = reader.number() if model_id != STORED else size
    reader.take(2)
    header = Header(Kind(kind), model_id, offset, size, payload_length)

    # Writing it again tests the check, and that each number has its shortest routes.
    if (
        reader.since(start) != header.to_bytes()
        or size > MAX_BLOCK_SIZE
        or (model_id != STORED and payload_length >= size)
        or (kind == Kind.MEMBER_BLOCK and size == 0)
    ):
        raise Unreadable("damaged header")
    return header


def read_block(reader: Reader, header: Header) -> bytes:
    if header.model_id not in models.DECODERS:
        raise Unreadable(f"model {header.model_id} is newer than this release; upgrade ctxtree")
    payload, check = reader.take(header.payload_length), reader.take(4)
    block = models.DECODERS[header.model_id](payload, header.size)
    if block_section(header, payload, block)[-4:] != check:
        raise Unreadable("damaged block: its checksum is not the one recorded")
    return block
