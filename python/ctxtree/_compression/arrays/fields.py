"""What the encoder is told of an array."""

import math
from typing import NamedTuple


class Field(NamedTuple):
    """Adjacent elements of one type."""

    kind: str
    """NumPy's letter: "u", "i" or "f"."""
    width: int
    is_big_endian: bool = False
    repeats: int = 1


class Array(NamedTuple):
    """Records that lie end to end. The last axis is the fastest."""

    start: int
    fields: list[Field]
    shape: list[int]

    @property
    def end(self) -> int:
        record = sum(field.width * field.repeats for field in self.fields)
        return self.start + record * math.prod(self.shape)
