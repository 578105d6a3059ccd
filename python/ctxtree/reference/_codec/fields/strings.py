"""Literals and strings are listed one to a line."""

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.reader import Reader

MAX_STRINGS = 1 << 21
ESCAPE = b"\x1b"
#: What an escape stands for, by the byte that follows it.
ESCAPED = {b"\0": b"\n", b"\1": ESCAPE}


def read_line(text: Reader) -> bytes:
    """The next literal or string."""
    end = text.data.find(b"\n", text.position)
    require(end >= 0)
    first, *pieces = text.take(end + 1 - text.position)[:-1].split(ESCAPE)
    require(all(piece[:1] in ESCAPED for piece in pieces))
    return first + b"".join(ESCAPED[piece[:1]] + piece[1:] for piece in pieces)


def most_strings(visits: int, length: int) -> int:
    """Strings differ, so only one of them takes none of the `length` bytes."""
    return min(visits, length + 1, MAX_STRINGS)
