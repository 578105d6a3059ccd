"""Numbers that a program held as floats, and printed as `repr` or `printf` do."""

import math
import struct
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.reader import Reader

#: A *scale* between the first two is a number of significant digits.
FIXED, BINARY, QUOTIENTS = 0, 16, 17
#: So is a *precision* between these two, which ask for the shortest digits.
DOUBLE, SINGLE = 0, 20
BIAS = 300
MAX_ERROR = 4
MAX_SPELLINGS = 6
MAX_SINGLE = (2 - 2**-23) * 2.0**127


class Spelling(NamedTuple):
    flags: int
    #: The orders of the numbers that have no exponent.
    plain: range
    #: Zeros fill the decimals up to so many: without an exponent, and with one.
    least: tuple[int, int]
    letter: str
    exponent_width: int

    def spell(self, size: Decimal, is_negative: bool) -> str:
        order = size.adjusted() if size else 0
        power, exponent = 0, ""
        if order not in self.plain:
            power = order + bool(self.flags & 16 and size)
            sign = "-" if power < 0 else "+" if self.flags & 2 else ""
            exponent = self.letter + sign + str(abs(power)).zfill(self.exponent_width)
        _, digits, last = size.as_tuple()
        whole, _, decimals = f"{Decimal((0, digits, int(last) - power)):f}".partition(".")
        decimals = decimals.rstrip("0").ljust(self.least[bool(exponent)], "0")
        if decimals:
            whole = "" if whole == "0" and self.flags & 8 else whole
            decimals = ("," if self.flags & 4 else ".") + decimals
        return ("-" if is_negative else "+" if self.flags & 1 else "") + whole + decimals + exponent


@dataclass(frozen=True)
class Float:
    scale: int
    is_single: bool
    #: How many doubles a number may lie beside its step.
    error: int
    precision: int
    #: The biased exponent of the first step after zero; or one less than the divisor.
    floor: int
    spellings: list[Spelling]

    def extent(self) -> tuple[int, int]:
        """How many exponents the scale has, and the steps that each takes."""
        if self.scale == BINARY:
            return (255, 2**23) if self.is_single else (2047, 2**52)
        if self.scale == QUOTIENTS:
            return 2**16, 1
        return (581, 1) if self.scale == FIXED else (600, 9 * 10 ** (self.scale - 1))

    def at_step(self, step: int) -> float:
        if self.scale == QUOTIENTS:
            return float(step) / (self.floor + 1)
        if step == 0 or self.scale == FIXED:
            return float(f"{step}e{self.floor - BIAS}")
        exponents, steps = self.extent()
        place = (step - 1 + self.floor * steps) % (exponents * steps)
        if self.scale == BINARY:
            return from_bits(place, "f" if self.is_single else "d")
        order, rest = divmod(place, steps)
        return float(f"{steps // 9 + rest}e{order - BIAS - (self.scale - 1)}")

    def spell(self, value: int) -> bytes:
        number, spelling = divmod(value, len(self.spellings))
        step, error = divmod(abs(number) + self.error, 2 * self.error + 1)
        size = self.at_step(step)
        if self.is_single:
            size = from_bits(single_bits(size), "f")
        size = from_bits(max(to_bits(size, "d") + error - self.error, 0), "d")
        if self.precision == SINGLE:
            digits = shortest_single(single_bits(size))
        else:
            rounding = "" if self.precision == DOUBLE else f".{self.precision - 1}e"
            digits = Decimal(format(size, rounding))
        return self.spellings[spelling].spell(digits, number < 0).encode()


def from_bits(bits: int, code: str) -> float:
    return float(struct.unpack("<" + code, bits.to_bytes(struct.calcsize(code), "little"))[0])


def to_bits(number: float, code: str) -> int:
    return int.from_bytes(struct.pack("<" + code, number), "little")


def single_bits(number: float) -> int:
    return to_bits(min(number, MAX_SINGLE), "f")


def shortest_single(bits: int) -> Decimal:
    """Of the decimals that read back as this single, the nearest of those that end soonest."""
    if bits == 0:
        return Decimal(0)
    below, own, above = (Fraction(min(from_bits(bits + at, "f"), 2**128)) for at in (-1, 0, 1))
    low, high = (below + own) / 2, (own + above) / 2
    exponent = 39
    while True:
        unit = Fraction(10) ** exponent
        near = [round(own / unit), math.floor(own / unit), math.ceil(own / unit)]
        for digits in near:
            if low < digits * unit < high or (bits % 2 == 0 and digits * unit in (low, high)):
                return Decimal(f"{digits}e{exponent}")
        exponent -= 1


def read_float(description: Reader) -> Float:
    scale, is_single, error, precision, count = description.take(5)
    floor = description.integer(2)
    require(scale <= QUOTIENTS and is_single <= 1 and precision <= SINGLE)
    require(error <= (0 if scale >= BINARY else MAX_ERROR) and 1 <= count <= MAX_SPELLINGS)
    spellings = [read_spelling(description) for _ in range(count)]
    style = Float(scale, bool(is_single), error, precision, floor, spellings)
    require(floor < style.extent()[0])
    return style


def read_spelling(description: Reader) -> Spelling:
    flags, below, above, plain, scientific, letter, width = description.take(7)
    require(flags < 32 and below <= 16 and above <= 20 and max(plain, scientific) <= 18)
    require(letter in b"eEdD" and width <= 3)
    return Spelling(flags, range(-below, above), (plain, scientific), chr(letter), width)
