"""Bytes without contexts, such as hex of compressed data, coded by their frequencies with rANS.

Each byte owns some of `SLOTS` slots. The coder's state names a slot and so a byte, and then
shrinks by that byte's share (Duda 2013).
"""

from itertools import accumulate

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.reader import Reader

MARK = b"\xff" * 8
"""No range-coded stream starts so: the coder's first interval ends just below this number."""
SLOTS = 1 << 15
LEAST_STATE = 1 << 31


def decode(code: bytes, length: int) -> bytes:
    reader = Reader(code)
    frequencies = [reader.number(SLOTS) for _ in range(256)]
    require(sum(frequencies) == SLOTS, "its frequencies have a wrong sum")
    first_slots = [0, *accumulate(frequencies)]
    owners = [byte for byte, frequency in enumerate(frequencies) for _ in range(frequency)]

    # The encoder worked backward, so its last words are needed first.
    words = Reader(reader.rest()[::-1])
    state = int.from_bytes(words.take(8), "big")
    block = bytearray()
    for _ in range(length):
        rest, slot = divmod(state, SLOTS)
        byte = owners[slot]
        block.append(byte)
        state = frequencies[byte] * rest + slot - first_slots[byte]
        if state < LEAST_STATE:
            state = state << 32 | int.from_bytes(words.take(4), "big")
    words.finish()
    require(state == LEAST_STATE)
    return bytes(block)
