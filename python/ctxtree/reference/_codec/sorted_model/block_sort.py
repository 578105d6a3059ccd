"""Undoes the Burrows-Wheeler transform.

The *rows* are the suffixes of the symbols in rising order, so row 0 is the empty one. The *column*
holds the symbol before each row's suffix, and skips the row of the whole, which has none.
"""

from collections.abc import Sequence

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fixed_point import divide_up, power_of_two_from

MAX_CHAINS = 32
MIN_CHAIN_LENGTH = 1 << 14
BEFORE_ALL = -1


def chain_starts(count: int) -> range:
    """The places whose rows the payload gives, so that a quick decoder can start at them all."""
    return range(0, count, max(power_of_two_from(divide_up(count, MAX_CHAINS)), MIN_CHAIN_LENGTH))


def inverse(column: Sequence[int], entry_rows: Sequence[int]) -> list[int]:
    whole = entry_rows[0]
    before = [*column[:whole], BEFORE_ALL, *column[whole:]]
    # Putting its symbol in front of each suffix gives all the suffixes again. They are in order
    # once they are sorted by that symbol alone, so this is each row's row without its first symbol.
    shorter = sorted(range(len(before)), key=before.__getitem__)
    rows = [whole]
    for _ in column:
        rows.append(shorter[rows[-1]])
    require(rows.index(0) == len(column), "its column is not that of any data")
    require([rows[start] for start in chain_starts(len(column))] == list(entry_rows))
    return [before[row] for row in rows[1:]]
