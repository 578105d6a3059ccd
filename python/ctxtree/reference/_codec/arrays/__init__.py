"""The array model (id 14). `docs/format/arrays.md` specifies it.

A payload is a list of pieces. One is either text of the quick model, or records whose columns are
each a `series`. Its `coding` says how its `numbers` become elements.
"""

from ctxtree.reference._codec.arrays.series import read_series
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.static_tree.message import Message
from ctxtree.reference._codec.quick.words import read_text
from ctxtree.reference._codec.reader import Reader

MAX_PIECE = 1 << 23
MAX_SERIES = 1 << 12
MAX_COUNT = 1 << 22


def decode(payload: bytes, length: int) -> bytes:
    reader, block, spare = Reader(payload), bytearray(), 16 + length // 16
    while len(block) < length:
        size = reader.number(min(MAX_PIECE, length - len(block)))
        series = reader.number(min(size, MAX_SERIES))
        spare -= max(series, 1)
        require(size and spare >= 0)
        if series:
            block += read_records(reader, size, series)
        else:
            block += read_text(message := Message(reader), size)
            message.finish()
    reader.finish()
    return bytes(block)


def read_records(reader: Reader, size: int, series: int) -> bytearray:
    forms = [reader.number(8 * size) for _ in range(series)]
    columns = [(1 << form % 4, bool(form & 4), form // 8 + 1) for form in forms]
    stride = sum(width * channels for width, _, channels in columns)
    records, rest = divmod(size, stride)
    require(not rest and all(records * channels <= MAX_COUNT for *_, channels in columns))
    piece, offset = bytearray(size), 0
    for width, is_big_endian, channels in columns:
        for at, element in enumerate(read_series(reader, width, records * channels)):
            channel, record = divmod(at, records)
            start = record * stride + offset + channel * width
            piece[start : start + width] = element.to_bytes(
                width, "big" if is_big_endian else "little"
            )
        offset += width * channels
    return piece
