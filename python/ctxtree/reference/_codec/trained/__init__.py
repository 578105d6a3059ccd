"""The two models that use a dictionary, as `docs/format/dictionary.md` specifies them.

A good order to read them in:

1. `history` turns the past into features, two of which are a `guess` at the next byte.
2. `tree` finds a row of log-odds for each pair of features, and adds them up.
3. `model` reads a short record with that sum. `primed` hands it to the mixing engine instead.
4. `dictionary` loads a tree from its file, with its `rows`.
"""

from ctxtree.reference._codec.errors import Unreadable, require
from ctxtree.reference._codec.header import DICTIONARY_ID_LENGTH
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.reader import Reader
from ctxtree.reference._codec.trained import model, primed
from ctxtree.reference._codec.trained.dictionary import Dictionary, load
from ctxtree.reference._codec.trained.tree import Tree

__all__ = ["Dictionary", "decode", "decode_primed", "load"]

MAX_BLOCK_LENGTH = (1 << 23) - 1


def decode(payload: bytes, length: int, dictionary: Dictionary | None) -> bytes:
    decoder, tree = open_payload(payload, length, dictionary)
    return model.decode(decoder, length, tree)


def decode_primed(payload: bytes, length: int, dictionary: Dictionary | None) -> bytes:
    decoder, tree = open_payload(payload, length, dictionary)
    return primed.decode(decoder, length, tree)


def open_payload(
    payload: bytes, length: int, dictionary: Dictionary | None
) -> tuple[Decoder, Tree]:
    """A payload is the dictionary's id, and then a run of the range coder."""
    reader = Reader(payload)
    needed = reader.integer(DICTIONARY_ID_LENGTH)
    if dictionary is None:
        raise Unreadable(f"the archive needs dictionary {needed}; pass it as dictionary=")
    if dictionary.id != needed:
        raise Unreadable(
            f"the archive needs dictionary {needed}, but was given dictionary {dictionary.id}"
        )
    require(length <= MAX_BLOCK_LENGTH)
    return Decoder(reader.rest()), dictionary.tree
