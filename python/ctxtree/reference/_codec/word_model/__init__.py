"""The word model, ids 4 and 7: the `mixing` engine over words. See `docs/format/words.md`."""

from ctxtree.reference._codec.word_model.model import decode, decode_strongest

__all__ = ["decode", "decode_strongest"]
