"""The records model, ids 8, 12, 15 and 16, for tables, logs and reads: `docs/format/records.md`.

A payload is one `row_group` after another. Its `columns` are read row by row, each by its
`plan`, which says what to take from the `past`. A value is a token, found in a `search_tree`, and a
number; `values` says what they mean. The `predictor` reads each decision: it weighs the `node`s
in the `slots` of some contexts, and a `mixer` corrects it.

New `strings` come as text. Reads also have `bases`, which may go to `quick_bases`, and `qualities`.
"""

from dataclasses import replace
from functools import partial

from ctxtree.reference._codec.reader import Reader
from ctxtree.reference._codec.records.row_group import DEFAULT, STRONGEST, Strength, read_row_group


def decode(payload: bytes, length: int, strength: Strength = DEFAULT) -> bytes:
    reader, block = Reader(payload), bytearray()
    while len(block) < length:
        block += read_row_group(reader, strength, length - len(block))
    reader.finish()
    return bytes(block)


decode_strongest = partial(decode, strength=STRONGEST)
decode_old = partial(decode, strength=replace(DEFAULT, has_additions=False))
decode_old_strongest = partial(decode, strength=replace(STRONGEST, has_additions=False))
