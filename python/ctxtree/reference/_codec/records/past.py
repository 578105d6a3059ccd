"""What is known of the values so far. Each *source* that a plan can name is one register."""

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

MAX_RECALLS = 4
#: What the second and the third source of a key are multiplied by.
MULTIPLIERS = 0xD6E8FEB86659FD93, 0xD1342543DE82EF95
#: The most keys under which one column's values are kept.
MAX_KEYS = 8

#: How often the field was visited before in this row, a hash of the row's choices so far, what
#: the latest fit gave, and the number of the row.
TURN, TEMPLATE, FITTED, ROW = 0, 1, 2, 3
#: Then what each recall of the plan has found: value, number, change, streak and two trails.
FIRST_RECALLED, MEMORIES = 4, 6
#: Then for each column its last three values, its last number, that number less the one before
#: it, and its last value less its base.
FIRST_ASPECT, ASPECTS = FIRST_RECALLED + MAX_RECALLS * MEMORIES, 6
VALUE, NUMBER = 0, 3


def register_of(column: int, aspect: int) -> int:
    return FIRST_ASPECT + ASPECTS * column + aspect


class Recall(NamedTuple):
    """Finds the value that `column` last had when the registers of `key` were as they are now."""

    key: tuple[int, ...]
    column: int


class Past:
    def __init__(self, columns: int, cells: int, recalls: Iterable[Recall]) -> None:
        self.registers = [0] * register_of(columns, 0)
        self.size = min(max(power_of_two_from(cells // 2), 1 << 13), 1 << 18)
        self.entries: Entries = {}
        #: For each column, the different recalls of it, whichever plan makes them.
        self.recalls_of: defaultdict[int, list[Recall]] = defaultdict(list)
        for recall in dict.fromkeys(recalls):
            self.recalls_of[recall.column].append(recall)
            require(len(self.recalls_of[recall.column]) <= MAX_KEYS, "a column has too many keys")

    def address(self, recall: Recall) -> Address:
        """Where the key belongs, as it is now."""
        first, *others = (self.registers[register] for register in recall.key)
        seed = reduce(extend, [*recall.key, recall.column], 0)
        high, low = divmod(first, 4)
        hashed = extend((seed + sum(map(mul, others, MULTIPLIERS))) & U64, high)
        return Address(index_of(hashed, self.size) ^ low, hashed % CHECKS ^ low)

    def recall(self, place: int, recall: Recall) -> None:
        """Fill the registers of a plan's recall. A new key gives the column's last value."""
        value = self.registers[register_of(recall.column, VALUE)]
        number = self.registers[register_of(recall.column, NUMBER)]
        found = self.address(recall).recall(self.entries, value, number)
        first = FIRST_RECALLED + MEMORIES * place
        self.registers[first : first + MEMORIES] = found

    def push(self, column: int, value: int, base: int) -> None:
        """Take in a column's next value."""
        for recall in self.recalls_of[column]:
            self.address(recall).store(self.entries, value)
        aspects = slice(register_of(column, 0), register_of(column + 1, 0))
        last, before, _, number, change, _ = self.registers[aspects]
        residual = value
        if not is_string(value):
            number, change, residual = value, wrap(value - number), wrap(value - base)
        self.registers[aspects] = value, last, before, number, change, residual
