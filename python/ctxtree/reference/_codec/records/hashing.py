"""The one hash of the records model. Its collisions are part of the format."""

from ctxtree.reference._codec.fixed_point import GOLDEN_RATIO, U64


def extend(parent: int, term: int) -> int:
    """A hash of 64 bits, from an earlier one and one more term. Both count modulo 2^64."""
    product = ((parent ^ term) & U64) * GOLDEN_RATIO
    return ((product ^ product >> 64) + 0x2545_F491_4F6C_DD1D) & U64


def index_of(hashed: int, size: int) -> int:
    """A place in a table of any size, by the top 32 bits."""
    return (hashed >> 32) * size >> 32
