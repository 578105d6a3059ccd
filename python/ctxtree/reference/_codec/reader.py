"""Reads the numbers and streams that a frame or a payload is made of."""

from ctxtree.reference._codec.errors import Unreadable, require
from ctxtree.reference._codec.fixed_point import U64


def leb128(number: int) -> bytes:
    """Seven bits a byte, lowest first, with the top bit set on all bytes but the last."""
    return bytes([number]) if number < 128 else bytes([128 | number % 128]) + leb128(number // 128)


class Reader:
    """Never reads past the end. Nothing names the fields: the caller asks in the writer's order."""

    TOO_SHORT = "damaged block: its payload ends before its data"
    BAD_NUMBER = "damaged block: a number in its payload is malformed or too large"

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    @property
    def remaining(self) -> int:
        return len(self.data) - self.position

    def take(self, count: int) -> bytes:
        if count > self.remaining:
            raise Unreadable(self.TOO_SHORT)
        self.position += count
        return self.since(self.position - count)

    def since(self, start: int) -> bytes:
        return self.data[start : self.position]

    def byte(self) -> int:
        return self.take(1)[0]

    def integer(self, width: int) -> int:
        """An unsigned integer of `width` bytes, lowest first."""
        return int.from_bytes(self.take(width), "little")

    def number(self, most: int = U64) -> int:
        """A number in its shortest LEB128 spelling, of at most 64 bits and at most `most`."""
        number = 0
        for shift in range(0, 64, 7):
            byte = self.byte()
            number |= byte % 128 << shift
            if number > min(most, U64) or (byte == 0 and shift > 0):
                break
            if byte < 128:
                return number
        raise Unreadable(self.BAD_NUMBER)

    def stream(self) -> bytes:
        """A length, and that many bytes."""
        return self.take(self.number())

    def rest(self) -> bytes:
        return self.take(self.remaining)

    def finish(self) -> None:
        require(not self.remaining, "its payload goes on after its data")
