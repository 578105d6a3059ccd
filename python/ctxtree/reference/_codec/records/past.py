"""What is known of the values so far. Each *operand* that a plan can name is one register."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import mul
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.cells import is_string, wrap
from ctxtree.reference._codec.fixed_point import U64, power_of_two_from
from ctxtree.reference._codec.records.entries import CHECKS, Address, Entries
from ctxtree.reference._codec.records.hashing import extend, index_of

MAX_LOOKUPS = 4
#: What the further operands of a key are multiplied by.
MULTIPLIERS = 0xD6E8FEB86659FD93, *(0xD1342543DE82EF95**power for power in range(1, 7))
#: The most keys under which one column's values are kept.
MAX_KEYS = 8

#: How often the field was visited before in this row, a hash of the row's choices so far, what
#: the latest fit gave, and the number of the row.
PLACE_IN_ROW, TEMPLATE, FITTED, ROW = 0, 1, 2, 3
#: Then what each lookup of the plan has found: value, number, change, streak and two histories.
FIRST_BY_KEY, KEY_FEATURES = 4, 6
#: Then for each column its last three values, its last number, that number less the one before
#: it, and its last value less its base.
FIRST_FEATURE, FEATURES = FIRST_BY_KEY + MAX_LOOKUPS * KEY_FEATURES, 6
VALUE, NUMBER = 0, 3
#: The last register has the column's own cell from as far back as its plan's lag.
LAGGED = -1


def register_of(column: int, feature: int) -> int:
    return FIRST_FEATURE + FEATURES * column + feature


class Lookup(NamedTuple):
    """Finds the value that `column` last had when the registers of `key` were as they are now."""

    key: tuple[int, ...]
    column: int


class Past:
    def __init__(self, columns: int, cells: int, lookups: Iterable[Lookup]) -> None:
        self.registers = [0] * (register_of(columns, 0) + 1)
        self.size = min(max(power_of_two_from(cells // 2), 1 << 13), 1 << 18)
        self.entries: Entries = {}
        #: For each column, the different lookups of it, whichever plan makes them.
        self.lookups_of: defaultdict[int, list[Lookup]] = defaultdict(list)
        for lookup in dict.fromkeys(lookups):
            self.lookups_of[lookup.column].append(lookup)
            require(len(self.lookups_of[lookup.column]) <= MAX_KEYS, "a column has too many keys")

    def address(self, lookup: Lookup) -> Address:
        """Where the key belongs, as it is now."""
        first, *others = (self.registers[register] for register in lookup.key)
        seed = reduce(extend, [*lookup.key, lookup.column], 0)
        high, low = divmod(first, 4)
        hashed = extend((seed + sum(map(mul, others, MULTIPLIERS))) & U64, high)
        return Address(index_of(hashed, self.size) ^ low, hashed % CHECKS ^ low)

    def look_up(self, place: int, lookup: Lookup) -> None:
        """Fill the registers of a plan's lookup. A new key gives the column's last value."""
        value = self.registers[register_of(lookup.column, VALUE)]
        number = self.registers[register_of(lookup.column, NUMBER)]
        found = self.address(lookup).read(self.entries, value, number)
        first = FIRST_BY_KEY + KEY_FEATURES * place
        self.registers[first : first + KEY_FEATURES] = found

    def push(self, column: int, value: int, base: int) -> None:
        """Take in a column's next value."""
        for lookup in self.lookups_of[column]:
            self.address(lookup).store(self.entries, value)
        features = slice(register_of(column, 0), register_of(column + 1, 0))
        last, before, _, number, change, _ = self.registers[features]
        residual = value
        if not is_string(value):
            number, change, residual = value, wrap(value - number), wrap(value - base)
        self.registers[features] = value, last, before, number, change, residual
