"""The ids by which a block, or a nested stream, names its model."""

from collections.abc import Callable
from enum import IntEnum
from typing import TypeAlias


class Model(IntEnum):
    STORED = 0
    BYTES = 1
    BYTES_9 = 2
    SORTED = 3
    WORDS = 4
    DNA = 5
    DNA_9 = 6
    WORDS_9 = 7
    OLD_RECORDS = 8
    QUICK = 9
    TRAINED = 10
    PRIMED = 11
    OLD_RECORDS_9 = 12
    COLUMNS = 13
    ARRAYS = 14
    RECORDS = 15
    RECORDS_9 = 16
    CHARACTERS = 17

    @property
    def listed_as(self) -> str:
        return self.name.removeprefix("OLD_").lower().replace("_", "-")


Decode: TypeAlias = Callable[[bytes, int], bytes]
"""Turns a payload into a block of the given length, or raises `Unreadable`."""
