"""Tells .npy and .safetensors files by their first bytes. It imports nothing, for `ctz`'s sake."""

NPY_MAGIC = b"\x93NUMPY"
#: The limit that the safetensors library sets.
_LONGEST_HEADER = 100_000_000


def place_of_header(head: bytes | bytearray) -> tuple[int, int] | None:
    """Where the text of the header starts and ends. Twelve bytes tell."""
    if head.startswith(NPY_MAGIC):
        start = 10 if head[6:7] == b"\1" else 12
        end = start + int.from_bytes(head[8:start], "little")
    else:
        start, end = 8, 8 + int.from_bytes(head[:8], "little") if head[8:9] == b"{" else 0
    return (start, end) if 0 < end <= _LONGEST_HEADER else None
