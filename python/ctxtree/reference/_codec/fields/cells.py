"""A cell is a signed 64-bit integer. The lowest 2^32 name strings, and the others are numbers."""

FIRST_STRING = -(1 << 63)
STRING_CELLS = 1 << 32


def wrap(number: int) -> int:
    """The cell that equals `number` modulo 2^64."""
    return (number - FIRST_STRING) % (1 << 64) + FIRST_STRING


def is_string(cell: int) -> bool:
    return cell < FIRST_STRING + STRING_CELLS


def string_cell(string: int) -> int:
    """The cell that names the string of this number."""
    return FIRST_STRING + string


def string_of(cell: int) -> int:
    return cell - FIRST_STRING
