"""The frame of `docs/format/frame.md`: a sole block, or several blocks and an index."""

from zlib import crc32

from ctxtree.reference._codec import byte_model, models, steps
from ctxtree.reference._codec.byte_model import incompressible
from ctxtree.reference._codec.copies import Sources
from ctxtree.reference._codec.cutter import Cutter
from ctxtree.reference._codec.errors import Unreadable, require
from ctxtree.reference._codec.header import (
    ENDS_EARLY,
    ENDS_IN_RECORD,
    ArchiveReader,
    Header,
    Kind,
    checksum,
    read_header,
)
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.index import FrameIndex
from ctxtree.reference._codec.reader import Reader
from ctxtree.reference._codec.trained import Dictionary

DEFAULT_BLOCK_SIZE = 16 << 20
MAX_SOLE_PAYLOAD_LENGTH = 1 << 16


def block_check(model_id: int, header_and_payload: bytes, block: bytes) -> bytes:
    """The check that ends a sole block, or a block of version 1."""
    return checksum(header_and_payload + (b"" if model_id == Model.STORED else block))


def checks(header: Header, header_and_payload: bytes, block: bytes) -> bytes:
    """The one or two that end any block."""
    if header.is_stored or header.version == 1:
        return block_check(header.model_id, header_and_payload, block)
    if header.kind == Kind.SOLE_BLOCK:
        return checksum(header_and_payload + block)
    return checksum(block) + checksum(header_and_payload + checksum(block))


def write(data: bytes, block_size: int) -> bytes:
    archive, index, cutter = bytearray(), FrameIndex(), Cutter()
    while cutter.offset < len(data) or not archive:
        offset, window = cutter.offset, data[cutter.offset : cutter.offset + block_size]
        is_full = len(window) == block_size
        block = window[: cutter.cut(window, is_full)]
        is_sole = not (is_full or offset)
        model_id, payload = encode(block)
        header = Header(Kind.SOLE_BLOCK, model_id, offset, len(block), len(payload))
        if is_sole and len(payload) <= MAX_SOLE_PAYLOAD_LENGTH:
            return section_of(header, payload, block)
        flags = ENDS_IN_RECORD * cutter.scanner.is_in_record + ENDS_EARLY * (not is_full)
        header = header._replace(kind=Kind.MEMBER_BLOCK, version=2, flags=flags)
        index.add(header, block, section := section_of(header, payload, block))
        archive += section
    return bytes(archive) + index.to_bytes()


def encode(block: bytes) -> tuple[int, bytes]:
    if block and not incompressible.is_incompressible(block):
        coded = byte_model.encode(block)
        if len(coded) < len(block):
            return Model.BYTES, coded
    return Model.STORED, block


def section_of(header: Header, payload: bytes, block: bytes) -> bytes:
    start = header.to_bytes() + payload
    return start + checks(header, start, block)


def read(
    archive: bytes, dictionary: Dictionary | None = None, reference: bytes | None = None
) -> bytes:
    if not archive:
        raise Unreadable("not a .ctz archive: the input is empty")
    reader, index, data = ArchiveReader(archive), FrameIndex(), bytearray()
    # A frame is open exactly while its index has a size.
    while reader.remaining or index.size:
        start = reader.position
        try:
            header = read_header(reader)
            if header.offset != index.size:
                raise Unreadable("blocks are missing or out of order")
            has_other_window = header.kind != Kind.INDEX and header.window != index.window
            if index.size and (header.version != index.version or has_other_window):
                raise Unreadable("damaged header")
            if header.kind == Kind.INDEX:
                facts = index.facts_in(reader.take(header.payload_length))
                reader.position, expected = start, index.to_bytes(facts)
                if not index.size or reader.take(len(expected)) != expected:
                    raise Unreadable("damaged index: it does not match the blocks before it")
                index = FrameIndex()
            else:
                earlier = bytes(data[len(data) - header.reach :])
                sources = Sources(reference_for(header, reference), header.offset, earlier)
                block = read_block(reader, header, start, dictionary, sources)
                data += block
                if header.kind == Kind.MEMBER_BLOCK:
                    index.add(header, block, reader.since(start))
        except Unreadable as error:
            raise Unreadable(f"at byte {start}: {error}" if start else error) from None
        while not index.size and archive.startswith(b"\0", reader.position):
            reader.position += 1  # Zeros may follow a whole frame.
    return bytes(data)


def reference_for(header: Header, given: bytes | None) -> bytes:
    if header.reference is None:
        return b""
    if given is None or (len(given), crc32(given)) != header.reference:
        size, crc = header.reference
        raise Unreadable(f"the archive needs a reference of {size} bytes with CRC-32 {crc:08x}")
    return given


def read_block(
    reader: ArchiveReader,
    header: Header,
    start: int,
    dictionary: Dictionary | None,
    sources: Sources,
) -> bytes:
    """`start` is where the header began."""
    payload = reader.take(header.payload_length)
    has_two_checks = header.version > 1 and header.kind != Kind.SOLE_BLOCK and not header.is_stored
    header_and_payload, check = reader.since(start), reader.take(8 if has_two_checks else 4)
    if header.steps:
        block = steps.decode(header.steps, header.model_id, Reader(payload), header.size, sources)
    else:
        block = models.decode(header.model_id, payload, header.size, dictionary)
    is_sound = checks(header, header_and_payload, block) == check
    require(is_sound, "its checksum is not the one recorded")
    return block
