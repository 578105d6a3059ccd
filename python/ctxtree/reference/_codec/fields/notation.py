"""How a field spells its numbers, so that `007`, `1.50` and `+3` come back as they were."""

import datetime
from dataclasses import dataclass
from enum import IntEnum

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.floats import Float, read_float
from ctxtree.reference._codec.fixed_point import U64
from ctxtree.reference._codec.reader import Reader

MAX_AFFIX = 12
MAX_DECIMALS = 18
MAX_DECIMAL_WIDTH = 20
MAX_HEX_WIDTH = 16

FIRST_DAY = datetime.date(1900, 3, 1)
#: The calendar repeats after 400 years, which have this many days.
ERA = 146_097


class Kind(IntEnum):
    DECIMAL = 0
    HEX = 1
    TIME = 2
    ADDRESS = 3
    UNSIGNED = 4
    FLOAT = 5


@dataclass(frozen=True)
class Fraction:
    """A value counts in units of `most` decimals. Zeros that end them stay only up to `least`."""

    point: bytes
    least: int
    most: int

    def split(self, number: int) -> tuple[int, bytes]:
        """The whole part of `number`, and the text of the rest."""
        whole, rest = divmod(number, 10**self.most)
        decimals = (b"%0*d" % (self.most, rest)).rstrip(b"0").ljust(self.least, b"0")
        return whole, self.point + decimals if decimals else b""


@dataclass(frozen=True)
class Decimal:
    width: int
    has_plus: bool
    #: The value counts minutes, and 1759 comes just before 1800.
    is_clock: bool
    #: A number stands in quotes just when it has a fraction, as a comma in a CSV file needs.
    quotes_fraction: bool
    fraction: Fraction

    def spell(self, value: int) -> bytes:
        whole, decimals = self.fraction.split(abs(value))
        if self.is_clock:
            whole = whole // 60 * 100 + whole % 60
        sign = b"-" if value < 0 else b"+" if self.has_plus else b""
        quote = b'"' if self.quotes_fraction and decimals else b""
        return quote + (b"%s%d" % (sign, whole)).zfill(self.width) + decimals + quote


@dataclass(frozen=True)
class Hex:
    width: int
    is_upper: bool

    def spell(self, value: int) -> bytes:
        return (b"%0*X" if self.is_upper else b"%0*x") % (self.width, value & U64)


@dataclass(frozen=True)
class Time:
    """The whole part of a value counts days if there is no clock, and else its smallest unit."""

    #: Between year, month and day; empty if there is no date.
    date_mark: bytes
    #: Between the date and the clock; empty unless there are both.
    gap: bytes
    has_seconds: bool
    fraction: Fraction

    def spell(self, value: int) -> bytes:
        whole, decimals = self.fraction.split(value & U64)
        if self.date_mark and not self.gap:
            return self.date(whole) + decimals
        days, seconds = divmod(whole if self.has_seconds else whole * 60 & U64, 24 * 3600)
        clock = b"%02d:%02d" % (seconds // 3600, seconds // 60 % 60)
        if self.has_seconds:
            clock += b":%02d" % (seconds % 60)
        return (self.date(days) if self.date_mark else b"") + self.gap + clock + decimals

    def date(self, days: int) -> bytes:
        eras, days = divmod(days, ERA)
        date = FIRST_DAY + datetime.timedelta(days)
        year = (date.year + 400 * eras) % 10_000
        return self.date_mark.join([b"%04d" % year, b"%02d" % date.month, b"%02d" % date.day])


@dataclass(frozen=True)
class Address:
    def spell(self, value: int) -> bytes:
        return b"%d.%d.%d.%d" % tuple((value % (1 << 32)).to_bytes(4, "big"))


@dataclass(frozen=True)
class Unsigned:
    def spell(self, value: int) -> bytes:
        return b"%d" % (value + 2**62 & U64)


Style = Decimal | Hex | Time | Address | Unsigned | Float


@dataclass(frozen=True)
class Notation:
    style: Style
    #: Such as quotes, `0x` or a unit.
    prefix: bytes
    suffix: bytes

    def spell(self, value: int) -> bytes:
        return self.prefix + self.style.spell(value) + self.suffix


def read_notation(description: Reader) -> Notation:
    style = read_style(description)
    prefix = description.take(description.number(MAX_AFFIX))
    suffix = description.take(description.number(MAX_AFFIX))
    return Notation(style, prefix, suffix)


def read_style(description: Reader) -> Style:
    kind = description.integer(1)
    if kind == Kind.UNSIGNED:
        return Unsigned()
    if kind == Kind.FLOAT:
        return read_float(description)
    flags, first, second, least, most = description.take(5)
    require(least <= most <= MAX_DECIMALS)
    fraction = Fraction(b"," if flags & 4 else b".", least, most)
    if kind == Kind.DECIMAL:
        require(first <= MAX_DECIMAL_WIDTH)
        return Decimal(first, bool(flags & 1), bool(flags & 2), bool(flags & 8), fraction)
    if kind == Kind.HEX:
        require(first <= MAX_HEX_WIDTH)
        return Hex(first, bool(flags & 1))
    if kind == Kind.TIME:
        date_mark, gap = (bytes([byte]) if byte else b"" for byte in (first, second))
        return Time(date_mark, gap, bool(flags & 1), fraction)
    require(kind == Kind.ADDRESS)
    return Address()
