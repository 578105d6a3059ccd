"""The byte model, ids 1 and 2: the `mixing` engine over bytes. See `docs/format/bytes.md`."""

from ctxtree.reference._codec.byte_model.model import decode, decode_strongest, encode

__all__ = ["decode", "decode_strongest", "encode"]
