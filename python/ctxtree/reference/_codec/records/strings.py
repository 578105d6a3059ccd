"""A batch's strings, field by field: lines of the text, but for hashes, whose digits are packed."""

from collections import Counter
from collections.abc import Iterator

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.strings import read_line
from ctxtree.reference._codec.fixed_point import divide_up
from ctxtree.reference._codec.reader import Reader

#: How a field's strings are stored: as lines, or packed, with small or with capital letters.
LINES, LOWER, UPPER = range(3)
#: In a pattern, this stands for a hex digit.
DIGIT = ord("0")


def read_strings(
    owners: list[int], description: Reader, text: Reader, packed: Reader, room: int
) -> list[bytes]:
    """A string for each of `owners`, with at most `room` bytes in all."""
    in_order = (
        string
        for _, count in sorted(Counter(owners).items())
        for string in read_field(count, description, text, packed)
    )
    strings = [b""] * len(owners)
    numbers = sorted(range(len(owners)), key=owners.__getitem__)
    for number, string in zip(numbers, in_order, strict=True):
        strings[number] = string
        room -= len(string)
        require(room >= 0)
    packed.finish()
    return strings


def read_field(count: int, description: Reader, text: Reader, packed: Reader) -> Iterator[bytes]:
    storage = description.number(UPPER)
    if storage == LINES:
        yield from (read_line(text) for _ in range(count))
        return
    pattern = read_line(text)
    while True:
        run = description.number(count)
        yield from (unpack(pattern, storage, packed) for _ in range(run))
        if run == count:
            return
        yield read_line(text)  # One that does not fit the pattern.
        count -= run + 1


def unpack(pattern: bytes, storage: int, packed: Reader) -> bytes:
    spelled = packed.take(divide_up(pattern.count(DIGIT), 2)).hex().encode()
    digits = iter(spelled.upper() if storage == UPPER else spelled)
    return bytes(next(digits) if byte == DIGIT else byte for byte in pattern)
