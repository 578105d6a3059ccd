"""Tables, logs, JSON lines and reads: a static tree for each column of their `fields`.

`columns` picks each column's coding. Its symbols are read under contexts from its `references`, and
stand for `values` less a `predictor`, or for `lookbacks` of earlier cells.
"""

from bisect import bisect_right

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.join import join
from ctxtree.reference._codec.fields.layout import Form, Layout, read_layout
from ctxtree.reference._codec.fields.strings import read_line
from ctxtree.reference._codec.quick.bases import read_sequence
from ctxtree.reference._codec.quick.records.columns import ColumnReader
from ctxtree.reference._codec.quick.records.prelude import read_prelude, text_limit
from ctxtree.reference._codec.quick.static_tree.message import Message
from ctxtree.reference._codec.quick.static_tree.tree import Shape
from ctxtree.reference._codec.reader import Reader

MAX_VISITS = 1 << 21

#: Where a read's zones start, after the first.
ZONE_STARTS = (1, 4, 12, 24, 40, 64, 96)
ZONES = len(ZONE_STARTS) + 1
QUALITY_SHAPE = Shape(256, 128, 16 * ZONES)


def read_records(message: Message, length: int) -> bytes:
    description, text = map(Reader, read_prelude(message, text_limit(length), length))
    string_count = message.count(text.remaining)
    layout = read_layout(description, text, length)
    strings = [read_line(text) for _ in range(string_count)]
    require(layout.visits <= MAX_VISITS and not description.remaining and not text.remaining)
    require(not layout.has_additions)

    columns = ColumnReader(message, [], has_parts=False)
    for column in filter(None, layout.columns()):
        columns.read(len(column))
    cells = [cell for column in columns.earlier for cell in column.cells]
    return read_runs_and_join(message, layout, cells, strings, length)


def read_runs_and_join(
    message: Message, layout: Layout, cells: list[int], strings: list[bytes], length: int
) -> bytes:
    base_count = sum(layout.run_lengths(Form.BASES, cells))
    reads = layout.run_lengths(Form.QUALITIES, cells)
    require(base_count + sum(reads) <= length)
    bases = read_sequence(message, base_count)
    qualities = read_qualities(message, reads, bases) if any(reads) else b""
    return join(layout, cells, strings, bases, qualities, length)


def read_qualities(message: Message, reads: list[int], bases: bytes) -> bytes:
    zones = bytes(bisect_right(ZONE_STARTS, at) for read in reads for at in range(read))
    follows_bases = message.flag()
    require(not follows_bases or len(bases) == len(zones))

    def bases_around(at: int) -> int:
        if not 0 < at < len(bases) - 1:
            return 0
        before, own, after = (letter // 2 % 4 for letter in bases[at - 1 : at + 2])
        return 16 * before + 4 * own + after

    def contexts(at: int, last: int, second: int) -> tuple[int, int]:
        finer = bases_around(at) if follows_bases else second // 4 % 16 * ZONES + zones[at]
        return last % 128, finer

    return bytes(message.stream(len(zones), QUALITY_SHAPE, contexts))
