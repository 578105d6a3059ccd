"""The byte model."""

from ctxtree.reference._codec.byte_model.model import decode, encode

__all__ = ["decode", "encode"]
