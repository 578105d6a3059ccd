"""The word model, ids 4, 7 and 17: the `mixing` engine over words. See `docs/format/words.md`.

`model` reads a vocabulary and its weights, from which follow the symbols' `binarization`. The
contexts of `configs` are made of the features in `history`.
"""

from ctxtree.reference._codec.word_model.model import decode, decode_characters, decode_strongest

__all__ = ["decode", "decode_characters", "decode_strongest"]
