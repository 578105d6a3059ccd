"""The parts of one row group, in the order in which they are read."""

from dataclasses import dataclass

from ctxtree.reference._codec import nested
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.join import join
from ctxtree.reference._codec.fields.layout import Form, read_layout
from ctxtree.reference._codec.ids import Model
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader
from ctxtree.reference._codec.records.bases import read_bases
from ctxtree.reference._codec.records.columns import read_cells
from ctxtree.reference._codec.records.plan import read_plans
from ctxtree.reference._codec.records.predictor import Blend, Predictor
from ctxtree.reference._codec.records.qualities import read_qualities
from ctxtree.reference._codec.records.strings import read_strings

#: Table, JSON, log, FASTQ, SAM and VCF. Only listings tell them apart.
KINDS = 6
MIN_ROW_GROUP, MAX_ROW_GROUP = 1 << 20, 32 << 20
SLOT_STEP = 1 << 10
SHORT_TEXT_MODELS = Model.BYTES, Model.BYTES_9


@dataclass(frozen=True)
class Strength:
    """The ids differ only in these limits, most of which bound a decoder's memory."""

    text_models: tuple[Model, ...]
    base_models: tuple[Model, ...]
    slots_per_byte: int
    max_slots: int
    #: Whether it allows lags, long keys and the later notations.
    has_additions: bool = True

    def most_slots(self, length: int) -> int:
        return min(max(self.slots_per_byte * length, 1 << 14), self.max_slots)

    def read_text(self, reader: Reader, length: int, room: int) -> bytes:
        is_short = nested.peek_length(reader) <= min(length // 48, 1 << 17)
        return nested.read(reader, SHORT_TEXT_MODELS if is_short else self.text_models, room)


DEFAULT = Strength((Model.BYTES, Model.WORDS), (Model.SORTED, Model.DNA), 3, 1 << 20)
STRONGEST = Strength((Model.BYTES_9, Model.WORDS_9), (Model.BYTES_9, Model.DNA_9), 24, 1 << 22)


def read_row_group(reader: Reader, strength: Strength, left: int) -> bytes:
    """The next row group of a block that still lacks `left` bytes."""
    reader.number(KINDS - 1)
    length = reader.number(min(left, MAX_ROW_GROUP))
    require(length >= min(left, MIN_ROW_GROUP), "a row group is too short")
    blend = Blend(reader.number(max(Blend)))
    slots = SLOT_STEP * reader.number(strength.most_slots(length) // SLOT_STEP)

    room = length // 2 + min(length, 8 << 20) // 2 + 4096
    description = Reader(strength.read_text(reader, length, room))
    room -= description.remaining
    text = Reader(strength.read_text(reader, length, room))
    bases = read_bases(reader, strength.base_models, room - text.remaining)
    packed, cell_code, quality_code = (reader.stream() for _ in range(3))

    layout = read_layout(description, text, length)
    require(len(layout.fields) <= 64 + length // 256, "a row group has too many fields")
    plans = read_plans(description, layout)
    has_additions = layout.has_additions or any(plan.has_additions() for plan in plans.values())
    require(strength.has_additions or not has_additions)
    cells, owners = read_cells(Predictor(Decoder(cell_code), blend, slots), layout, plans)
    strings = read_strings(owners, layout, cells, (description, text, Reader(packed)), length)

    base_count = sum(layout.run_lengths(Form.BASES, cells))
    quality_count = sum(layout.run_lengths(Form.QUALITIES, cells))
    require(base_count == len(bases) and base_count + quality_count <= length)
    qualities = b""
    if quality_count:
        predictor = Predictor(Decoder(quality_code), blend, slots)
        qualities = read_qualities(predictor, description, layout, cells, bases)
    description.finish()
    text.finish()
    # Only field 0 can have qualities that are in no read.
    return join(layout, cells, strings, bases, qualities.ljust(quality_count, b"\0"), length)
