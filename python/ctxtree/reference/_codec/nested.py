"""A stream that one model hands to another: `docs/format/index.md` has the fields."""

from collections.abc import Collection
from copy import copy

from ctxtree.reference._codec import byte_model, dna, sorted_model, word_model
from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.ids import Decode, Model
from ctxtree.reference._codec.reader import Reader

TAGS = 8
"""A stream starts with one number: `TAGS` times its length, plus the id of its model."""


def stored(payload: bytes, length: int) -> bytes:
    require(len(payload) == length)
    return payload


DECODERS: dict[int, Decode] = {
    Model.STORED: stored,
    Model.BYTES: byte_model.decode,
    Model.BYTES_9: byte_model.decode_strongest,
    Model.SORTED: sorted_model.decode,
    Model.WORDS: word_model.decode,
    Model.DNA: dna.decode,
    Model.DNA_9: dna.decode_strongest,
    Model.WORDS_9: word_model.decode_strongest,
}
"""The models that can be nested. None of them nests a stream in turn."""


def peek_length(reader: Reader) -> int:
    """The length of the stream that `read` would return."""
    return copy(reader).number() // TAGS


def read(reader: Reader, models: Collection[Model], most: int) -> bytes:
    """Read a stream of at most `most` bytes, which is stored or coded by one of `models`."""
    length, model = divmod(reader.number(), TAGS)
    require(length <= most, "a nested stream is too long")
    if model == Model.STORED:
        return reader.take(length)
    require(model in models, f"a nested stream cannot have model id {model} here")
    return DECODERS[model](reader.stream(), length)
