"""Makes the targets of x86 calls absolute, so that calls to one function look alike.

A call is the byte E8 and a 32-bit operand, lowest byte first: the distance to its target.
"""

from collections.abc import Iterator

CALL = 0xE8
CALL_LENGTH = 5


def is_near_call(block: bytes, position: int) -> bool:
    """An operand within ±16 MiB has a top byte that only repeats its sign."""
    return block[position] == CALL and block[position + 4] in (0x00, 0xFF)


def forward(block: bytes) -> bytes:
    """Write each near call's target in place of its operand, high bytes first."""
    filtered = bytearray(block)
    for position in near_calls(block):
        operand = slice(position + 1, position + 5)
        low, middle, high, sign = moved(block[operand], position)
        filtered[operand] = high, middle, low, sign
    return bytes(filtered)


def inverse(filtered: bytes) -> bytes:
    block = bytearray(filtered)
    for position in near_calls(filtered):
        operand = slice(position + 1, position + 5)
        high, middle, low, sign = filtered[operand]
        block[operand] = moved(bytes([low, middle, high, sign]), -position)
    return bytes(block)


def moved(address: bytes, distance: int) -> bytes:
    """The sum, wrapped to 25 bits with sign, so that a near operand stays near."""
    total = int.from_bytes(address, "little") + distance
    return ((total + (1 << 24)) % (1 << 25) - (1 << 24)).to_bytes(4, "little", signed=True)


def near_calls(block: bytes) -> Iterator[int]:
    """Every call's operand is skipped, near or not, so both directions meet the same calls."""
    position = 0
    while position + CALL_LENGTH <= len(block):
        if is_near_call(block, position):
            yield position
        position += CALL_LENGTH if block[position] == CALL else 1
