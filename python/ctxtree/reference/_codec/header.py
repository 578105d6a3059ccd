"""The header that starts each section of a frame, and the shorter one of a short frame."""

from enum import IntEnum
from typing import NamedTuple
from zlib import crc32

from ctxtree.reference._codec.errors import Unreadable
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.reader import Reader, leb128

MAGIC = b"\xc7TZ"
NEWEST_VERSION = 2
MAX_BLOCK_SIZE = 1 << 28
MAX_NUMBER = (1 << 63) - 1

DICTIONARY_ID_LENGTH = 3
"""The payload of a model that needs a dictionary starts with the dictionary's id."""
DICTIONARY_MODELS = (Model.TRAINED, Model.PRIMED)
SHORT_MARKER = 0xC1

ENDS_IN_RECORD, ENDS_EARLY = 1, 2
HAS_STEPS, HAS_WINDOW, HAS_REFERENCE = 4, 8, 16
KNOWN_FLAGS = 31


class Step(IntEnum):
    """The bits of a header's steps. The last two go with `UTF_16`."""

    FAR_COPIES = 1
    NEAR_COPIES = 2
    UTF_16 = 4
    BIG_ENDIAN = 8
    MARKED = 16


class Kind(IntEnum):
    SOLE_BLOCK = 0
    MEMBER_BLOCK = 1
    INDEX = 2


class Header(NamedTuple):
    kind: Kind
    model_id: int = Model.STORED
    offset: int = 0
    """The bytes of data in the frame's earlier blocks."""
    size: int = 0
    payload_length: int = 0
    """In an index of version 2, all the bytes after the header."""
    version: int = 1
    flags: int = 0
    steps: int = 0
    window: int = 0
    reach: int = 0
    reference: tuple[int, int] | None = None
    """Its size and its CRC."""

    @property
    def is_stored(self) -> bool:
        return self.model_id == Model.STORED and not self.steps

    def to_bytes(self) -> bytes:
        """The full form."""
        fields = MAGIC + bytes([self.version, 64 * self.kind + self.model_id])
        if self.version > 1 and self.kind != Kind.INDEX:
            fields += bytes([self.flags])
        if self.kind != Kind.SOLE_BLOCK:
            fields += leb128(self.offset)
        if self.kind != Kind.INDEX:
            fields += leb128(self.size)
        if not self.is_stored or (self.version > 1 and self.kind == Kind.INDEX):
            fields += leb128(self.payload_length)
        if self.flags & HAS_STEPS:
            fields += leb128(self.steps)
        if self.flags & HAS_WINDOW:
            fields += leb128(self.window) + leb128(self.reach)
        fields += b"".join(map(leb128, self.reference or ()))
        return fields + checksum(fields)[:2]


def checksum(data: bytes) -> bytes:
    return crc32(data).to_bytes(4, "little")


class ArchiveReader(Reader):
    TOO_SHORT = "the archive is truncated"
    BAD_NUMBER = "damaged header"


def read_header(reader: ArchiveReader) -> Header:
    start = reader.position
    first = reader.byte()
    if first == SHORT_MARKER:
        return read_short_header(reader)
    if first != MAGIC[0] or any(reader.byte() != byte for byte in MAGIC[1:]):
        raise Unreadable("not a .ctz section" if start else "not a .ctz archive")
    if not 1 <= (version := reader.byte()) <= NEWEST_VERSION:
        raise Unreadable(
            f"format version {version}, where this release reads up to version {NEWEST_VERSION}"
        )
    kind, model_id = divmod(reader.byte(), 64)
    if kind > Kind.INDEX or (kind == Kind.INDEX and model_id != Model.STORED):
        raise Unreadable("damaged header")
    flags = reader.byte() if version > 1 and kind != Kind.INDEX else 0
    offset = reader.number(MAX_NUMBER) if kind != Kind.SOLE_BLOCK else 0
    size = reader.number(MAX_NUMBER) if kind != Kind.INDEX else 0
    is_stored = model_id == Model.STORED and not flags & HAS_STEPS
    has_length = not is_stored or (version > 1 and kind == Kind.INDEX)
    payload_length = reader.number(MAX_NUMBER) if has_length else size
    steps = reader.number(MAX_NUMBER) if flags & HAS_STEPS else 0
    window, reach = read_pair(reader) if flags & HAS_WINDOW else (0, 0)
    reference = read_pair(reader) if flags & HAS_REFERENCE else None
    if checksum(reader.since(start))[:2] != reader.take(2):
        raise Unreadable("damaged header")

    # Only past the check is a strange value known to be meant.
    if model_id > max(Model):
        raise Unreadable(f"model {model_id} is newer than this release; upgrade ctxtree")
    if flags > KNOWN_FLAGS:
        raise Unreadable(f"a block has flags {flags:#04x}, which are newer than this release")
    if flags & HAS_STEPS and not 0 < steps < (32 if steps & Step.UTF_16 else 4):
        raise Unreadable(f"a block has steps {steps:#04x}, which are newer than this release")
    if (
        size > MAX_BLOCK_SIZE
        or (kind == Kind.MEMBER_BLOCK and size == 0)
        or (kind != Kind.INDEX and not is_stored and payload_length >= size)
        or (model_id in DICTIONARY_MODELS and (steps or payload_length < DICTIONARY_ID_LENGTH))
        or (flags & HAS_WINDOW and (window == 0 or kind == Kind.SOLE_BLOCK))
        or reach > (min(window, offset) if steps & Step.FAR_COPIES else 0)
        or (steps & Step.FAR_COPIES and not (reach or reference))
        or (reference and reference[1] >= 1 << 32)
    ):
        raise Unreadable("damaged header")
    parameters = steps, window, reach, reference
    return Header(Kind(kind), model_id, offset, size, payload_length, version, flags, *parameters)


def read_pair(reader: ArchiveReader) -> tuple[int, int]:
    return reader.number(MAX_NUMBER), reader.number(MAX_NUMBER)


def read_short_header(reader: ArchiveReader) -> Header:
    """One word holds, from the lowest bit up: a tag, the size, and the length of the code."""
    low = reader.byte()
    if low & 0b01 == 0:
        width, tag_bits, size_bits = 2, 1, 9
    elif low & 0b10 == 0:
        width, tag_bits, size_bits = 3, 2, 13
    else:
        width, tag_bits, size_bits = 4, 2, 16
    word = low | reader.integer(width - 1) << 8
    code_length, size = divmod(word >> tag_bits, 1 << size_bits)
    return Header(Kind.SOLE_BLOCK, Model.TRAINED, 0, size, DICTIONARY_ID_LENGTH + code_length)
