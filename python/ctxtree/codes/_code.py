"""What all codes share: checks, limits, packing."""

import math
import re
from abc import ABC, abstractmethod
from typing import Any, ClassVar, overload

import numpy as np
from numpy.typing import NDArray

from ctxtree._native import codes as native
from ctxtree.codes._integers import (
    Integer,
    IntegerArray,
    Integers,
    as_integer,
    as_integers,
    as_sequence,
    describe,
    is_scalar,
)

_NOT_A_BIT = re.compile(r"[^01\s]")
# 2 to the minus this rounds to 0.0.
_UNDERFLOW_BITS = 1075


class Code(ABC):
    """A prefix code for the integers from 1 up. A word is a `str` of 0 and 1."""

    name: ClassVar[str]
    """Its key in `CODES`."""
    max_length: ClassVar[int] = native.MAX_WORD_BITS
    """The longest word, in bits, that is written or read."""

    @abstractmethod
    def _length(self, n: int) -> int: ...

    @abstractmethod
    def _write(self, n: int) -> str: ...

    @abstractmethod
    def _read(self, bits: str, start: int) -> tuple[int, int]:
        """Return the integer whose word begins at `start`, and where that word ends."""

    def __repr__(self) -> str:
        return f"ctxtree.codes.{self.name}"

    def __reduce__(self) -> str:
        return self.name

    def __init_subclass__(cls) -> None:
        # Pickle looks here for the name that `__reduce__` gives.
        cls.__module__ = "ctxtree.codes"

    def encode(self, n: Integer) -> str:
        """Return the word for `n`."""
        n = as_integer(n)
        if n.bit_length() > self.max_length or self._length(n) > self.max_length:
            raise ValueError(
                f"the {self.name} word for {describe(n)} would pass the limit of "
                f"{self.max_length} bits; length() has no limit"
            )
        return self._write(n)

    def decode(self, bits: str) -> int:
        """Return the integer whose word is exactly `bits`, which may hold spaces."""
        bits = check_bits(bits)
        n, end = self._read(bits, 0)
        check_used_up(bits, end)
        return n

    def decode_all(self, bits: str) -> list[int]:
        """Return the integers whose words, joined, are exactly `bits`."""
        bits = check_bits(bits)
        integers, end = [], 0
        while end < len(bits):
            n, end = self._read(bits, end)
            integers.append(n)
        return integers

    @overload
    def length(self, n: Integer) -> int: ...
    @overload
    def length(self, n: Integers) -> IntegerArray: ...
    def length(self, n: Any) -> Any:
        """Return the bits in the word for `n`, or for each of many, without writing it."""
        if is_scalar(n):
            return self._length(as_integer(n))
        values = as_integers(n)
        if values.dtype == object:
            lengths = as_integers([self._length(each) for each in values.flat])
        else:
            lengths = native.lengths(self.name, values.ravel())
        # Signed, so that differences and negations of lengths do not wrap.
        fits = lengths.max(initial=0) <= np.iinfo(np.int64).max
        return (lengths.view(np.int64) if fits else lengths.astype(object)).reshape(values.shape)

    @overload
    def probability(self, n: Integer) -> float: ...
    @overload
    def probability(self, n: Integers) -> NDArray[np.float64]: ...
    def probability(self, n: Any) -> Any:
        """Return the probability that the code implies: 2 to the minus `length(n)`."""
        length = self.length(n)
        if isinstance(length, int):
            return math.ldexp(1.0, -length)
        return np.ldexp(1.0, -np.minimum(length, _UNDERFLOW_BITS).astype(np.int32))

    def pack(self, integers: Integers) -> bytes:
        """Return the words for integers below 2**64, with their count and a checksum."""
        values = as_sequence(integers)
        if values.dtype == object:
            index = int(np.argmax(values >= 1 << 64))
            raise ValueError(
                f"position {index} holds {describe(values[index])}, but pack() takes integers "
                "below 2**64; encode() takes any size"
            )
        return native.pack(self.name, values)

    def unpack(self, data: bytes | bytearray | memoryview) -> NDArray[np.uint64]:
        """Return the integers that `pack` was given."""
        if not isinstance(data, bytes):
            try:
                data = memoryview(data).tobytes()
            except TypeError:
                kind = type(data).__name__
                raise TypeError(f"expected the bytes from pack(), not {kind}") from None
        return native.unpack(self.name, data)

    def _reach(self, bits: str, start: int, end: int) -> int:
        """Return `end`, once sure that the word at `start` can go on that far."""
        if end - start > self.max_length:
            raise ValueError(
                f"the {self.name} word at position {start} announces more than the limit of "
                f"{self.max_length} bits"
            )
        if end > len(bits):
            raise ValueError(
                f"the {self.name} word at position {start} is cut short: the bits end at "
                f"position {len(bits)}, and it needs at least {end - len(bits)} more"
            )
        return end

    def _find(self, bit: str, bits: str, start: int) -> int:
        """Return the position of the first `bit` in the word at `start`."""
        found = bits.find(bit, start)
        return self._reach(bits, start, (len(bits) if found < 0 else found) + 1) - 1


def check_bits(bits: str) -> str:
    """Return the bits without the spaces that set their parts apart."""
    if not isinstance(bits, str):
        raise TypeError(f"expected a str of 0 and 1, not {type(bits).__name__}")
    if other := _NOT_A_BIT.search(bits):
        raise ValueError(f"position {other.start()} holds {other[0]!r}, which is not 0 or 1")
    return "".join(bits.split())


def check_used_up(bits: str, end: int) -> None:
    if end < len(bits):
        raise ValueError(
            f"the word ends at position {end}, with bits left over ({len(bits) - end}); "
            "decode_all() reads several words"
        )
