"""A sequence of nucleotides: copies of either strand, and a tree over the other bases."""

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.repeats import read_bytes, repeat
from ctxtree.reference._codec.quick.static_tree.message import Message, by_last, by_last_two
from ctxtree.reference._codec.quick.static_tree.tree import Shape
from ctxtree.reference._codec.reader import Reader

#: The kinds of run that are bases, and their letters by code. Any other kind is a repeated byte.
LETTERS = {256: b"ACTG", 257: b"actg"}
KIND_SHAPE = Shape(258, 258)
#: Flips a code to that of its complement.
OTHER_STRAND = 2

MIN_COPY = 6
#: Two bases are a symbol, under the four before them.
PAIR_SHAPE = Shape(16, 16, 16)


def read_sequence(message: Message, length: int) -> bytes:
    if not message.flag():
        return read_bytes(message, length)
    runs = message.count(length // 16 + 1)
    kinds = message.stream(runs, KIND_SHAPE, by_last)
    run_lengths = message.numbers(runs)
    require(sum(run_lengths) == length)
    codes = Reader(read_codes(message, length))

    sequence = bytearray()
    for kind, run in zip(kinds, run_lengths, strict=True):
        if kind in LETTERS:
            sequence.extend(LETTERS[kind][code] for code in codes.take(run))
        else:
            sequence += bytes([kind]) * run
    require(not codes.remaining)
    return bytes(sequence)


def read_codes(message: Message, most: int) -> bytes:
    """Each copy follows some new bases, and more of those follow the last."""
    length = message.count(most)
    copies = message.count(length // MIN_COPY)
    new_count = message.count(length)
    gaps, sizes, sources = [message.numbers(copies) for _ in range(3)]
    require(new_count + sum(sizes) + MIN_COPY * copies == length)
    pairs = message.stream((new_count + 1) // 2, PAIR_SHAPE, by_last_two)
    new = Reader(bytes(code for pair in pairs for code in (pair % 4, pair // 4))[:new_count])

    codes = bytearray()
    # A backward copy takes the base at `at` from `mirror - at`.
    is_backward, distance, mirror = False, 1, 0
    for gap, size, source in zip(gaps, sizes, sources, strict=True):
        codes += new.take(gap)
        at, count = len(codes), size + MIN_COPY
        if source:  # Else the last copy goes on, as it often does after a changed base.
            distance, is_backward = source // 2, source % 2 == 1
            require(0 < distance <= at)
            mirror = 2 * at - distance
        if is_backward:
            end = mirror - at + 1
            require(count <= end)
            codes.extend(code ^ OTHER_STRAND for code in reversed(codes[end - count : end]))
        else:
            repeat(codes, distance, count)
    return bytes(codes) + new.rest()
