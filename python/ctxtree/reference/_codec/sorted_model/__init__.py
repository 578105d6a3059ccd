"""Model 3, `sorted`: the Burrows-Wheeler transform of bytes or words. See `docs/format/sorted.md`.

The encoder turned the block into the symbols of a `vocabulary`, took out long `repeats`, and put
the rest through a `block_sort`. It coded the resulting `column` by searches in a `tree`.
Random `digits` skip all of that.
"""

from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.side import Side
from ctxtree.reference._codec.sorted_model import block_sort, digits
from ctxtree.reference._codec.sorted_model.column import read_column
from ctxtree.reference._codec.sorted_model.repeats import read_repeats, restore
from ctxtree.reference._codec.sorted_model.tree import read_tree
from ctxtree.reference._codec.vocabulary import read_vocabulary, spell


def decode(payload: bytes, length: int) -> bytes:
    if length == 0:
        return b""
    if payload.startswith(digits.MARK):
        return digits.decode(payload.removeprefix(digits.MARK), length)
    decoder = Decoder(payload)
    side = Side(decoder, length)
    vocabulary = read_vocabulary(side, length)
    repeats, kept = read_repeats(side, length)
    entry_rows = [side.below(kept + 1) for _ in block_sort.chain_starts(kept)]
    column = read_column(decoder, read_tree(side, len(vocabulary)), kept)
    symbols = restore(block_sort.inverse(column, entry_rows), repeats)
    return spell(vocabulary, symbols, length)
