"""A value as a function of known numbers, in IEEE doubles and a fixed order."""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.cells import is_string

MAX_MONOMIALS, MAX_FACTORS = 8, 3
LARGEST = 2.0**62


class Monomial(NamedTuple):
    weight: float
    #: Whether it divides, and a register.
    factors: Sequence[tuple[bool, int]]

    def value(self, registers: list[int]) -> float:
        product = self.weight
        for divides, register in self.factors:
            factor = 0.0 if is_string(registers[register]) else float(registers[register])
            product = product / (factor or 1.0) if divides else product * factor
        return product


def weight_of(number: int) -> float:
    """The single-precision float whose bits are those of `number`, reversed."""
    weight: float = struct.unpack(">f", int(f"{number:032b}"[::-1], 2).to_bytes(4))[0]
    require(math.isfinite(weight))
    return weight


def fitted(fit: Iterable[Monomial], registers: list[int]) -> int:
    total = 0.0
    # Not `sum`, which makes up for its rounding in some versions of Python.
    for monomial in fit:
        total += monomial.value(registers)
    return int(min(max(total + math.copysign(0.5, total), -LARGEST), LARGEST))
