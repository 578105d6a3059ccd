"""The header of a series: what its latents stand for, and how they are predicted."""

import math
import struct
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.quick.static_tree.bits import unzigzag
from ctxtree.reference._codec.reader import Reader

MULTIPLES, ORDINALS, RANKS, DOUBLES, SINGLES, IDS = range(6)
MAX_RANKS = 1 << 18
MAX_FILTERS = 16
MAX_TAPS = 32


def to_float(latent: int) -> float:
    """Only the low 52 bits count, with a sign."""
    return float((latent + 2**51) % 2**52 - 2**51)


def to_single(number: float) -> float:
    try:
        return float(struct.unpack("<f", struct.pack("<f", number))[0])
    except OverflowError:
        return math.copysign(math.inf, number)


class Scale(NamedTuple):
    step: float
    base: float
    divisor: float


class Filter(NamedTuple):
    bias: int
    #: Lags and weights.
    taps: list[tuple[int, int]]


class Coding:
    def __init__(self, reader: Reader, width: int, count: int) -> None:
        def signed() -> int:
            return unzigzag(reader.number())

        self.width, self.mapping = width, reader.number(IDS)
        #: By the place where each slice starts.
        self.scales: dict[int, Scale] = {}
        self.listed: list[int] = []
        if self.mapping == MULTIPLES:
            self.step, self.base = signed(), signed()
        elif self.mapping == ORDINALS:
            self.shift = reader.number(8 * width - 1)
        elif self.mapping in (RANKS, IDS):
            self.ranks = positive(reader, min(count, MAX_RANKS))
        else:
            require(width >= 4)
            self.scales = read_scales(reader, count)

        if self.mapping == IDS:
            return

        longest = max(count, 4)
        self.fill = signed() if reader.number(1) else None
        self.partner = 0 if self.fill is None else reader.number(longest)
        self.stand_in = signed() if self.fill is not None and not self.partner else 0

        self.filters: list[Filter] = []
        for _ in range(reader.number(MAX_FILTERS)):
            tap_count, bias = reader.number(MAX_TAPS), signed()
            taps = [(positive(reader, longest), signed()) for _ in range(tap_count)]
            require(all(-(2**31) <= weight < 2**31 for _, weight in taps))
            self.filters.append(Filter(bias, taps))
        self.reach = max(4, self.partner, *(lag for it in self.filters for lag, _ in it.taps))
        require(not self.filters or (len(self.scales) - 1) * self.reach <= 8 * count)

    def value(self, latent: int, scale: Scale) -> int:
        if self.mapping == MULTIPLES:
            return latent * self.step + self.base
        if self.mapping == ORDINALS:
            sign = 1 << 8 * self.width - 1
            return ~latent << self.shift | sign if latent < 0 else latent << self.shift
        if self.mapping == RANKS:
            return self.listed[latent] if 0 <= latent < self.ranks else 0
        number = (to_float(latent) * scale.step + scale.base) / scale.divisor
        if self.width == 4 or self.mapping == SINGLES:
            number = to_single(number)
        return int.from_bytes(struct.pack("<f" if self.width == 4 else "<d", number), "little")


def positive(reader: Reader, most: int) -> int:
    number = reader.number(most)
    require(number)
    return number


def read_scales(reader: Reader, count: int) -> dict[int, Scale]:
    scales, start = {}, 0
    while start < count:
        length = positive(reader, count - start)
        spelled = b"".join(reader.number().to_bytes(8, "little") for _ in Scale._fields)
        step, base, divisor = scales[start] = Scale(*struct.unpack(">3d", spelled))
        require(all(2.0**-200 <= factor <= 2.0**200 for factor in (step, divisor)))
        require(abs(base) <= 2.0**200 and len(scales) <= 2 + count // 256)
        start += length
    return scales
