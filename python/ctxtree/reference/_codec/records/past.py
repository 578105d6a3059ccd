"""What is known of the values so far. Each *source* that a plan can name is one register."""

from collections import defaultdict
from collections.abc import Iterable
from functools import reduce
from operator import mul
from typing import NamedTuple

from ctxtree.reference._codec.errors import require
from ctxtree.reference._codec.fields.cells import is_string, wrap
from ctxtree.reference._codec.fixed_point import U16, U64, power_of_two_from
from ctxtree.reference._codec.records.hashing import extend, index_of

MAX_RECALLS = 4
#: What the second and the third source of a key are multiplied by.
MULTIPLIERS = 0xD6E8FEB86659FD93, 0xD1342543DE82EF95
#: The most keys under which one column's values are kept.
MAX_KEYS = 8
MAX_STREAK = 3

#: How often the field was visited before in this row, a hash of the row's choices so far, and
#: what the latest fit gave.
TURN, TEMPLATE, FITTED = 0, 1, 2
#: Then what each recall of the current plan has found: value, number, change and streak.
FIRST_RECALLED, MEMORIES = 3, 4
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


class Entry(NamedTuple):
    check: int
    value: int
    #: How far the value moved when it last came with this key, and how long it has stayed.
    change: int
    streak: int


class Past:
    def __init__(self, columns: int, cells: int, recalls: Iterable[Recall]) -> None:
        self.registers = [0] * register_of(columns, 0)
        self.size = min(max(power_of_two_from(cells // 2), 1 << 13), 1 << 18)
        self.entries: dict[int, Entry] = {}
        #: For each column, the different recalls of it, whichever plan makes them.
        self.recalls_of: defaultdict[int, list[Recall]] = defaultdict(list)
        for recall in dict.fromkeys(recalls):
            self.recalls_of[recall.column].append(recall)
            require(len(self.recalls_of[recall.column]) <= MAX_KEYS, "a column has too many keys")

    def find(self, recall: Recall) -> tuple[int, int, Entry | None]:
        """The place and the check for the key as it is now, and its entry if it has one."""
        first, *others = (self.registers[register] for register in recall.key)
        seed = reduce(extend, [*recall.key, recall.column], 0)
        high, low = divmod(first, 4)
        hashed = extend((seed + sum(map(mul, others, MULTIPLIERS))) & U64, high)
        index, check = index_of(hashed, self.size) ^ low, hashed & U16 ^ low
        entry = self.entries.get(index)
        return index, check, entry if entry and entry.check == check else None

    def recall(self, place: int, recall: Recall) -> None:
        """Fill the registers of a plan's recall. A new key gives the column's last value."""
        value = self.registers[register_of(recall.column, VALUE)]
        number = self.registers[register_of(recall.column, NUMBER)]
        found = value, number, 0, 0
        if entry := self.find(recall)[2]:
            number = number if is_string(entry.value) else entry.value
            found = entry.value, number, entry.change, entry.streak
        first = FIRST_RECALLED + MEMORIES * place
        self.registers[first : first + MEMORIES] = found

    def push(self, column: int, value: int, base: int) -> None:
        """Take in a column's next value."""
        for recall in self.recalls_of[column]:
            self.store(recall, value)
        aspects = slice(register_of(column, 0), register_of(column + 1, 0))
        last, before, _, number, change, _ = self.registers[aspects]
        residual = value
        if not is_string(value):
            number, change, residual = value, wrap(value - number), wrap(value - base)
        self.registers[aspects] = value, last, before, number, change, residual

    def store(self, recall: Recall, value: int) -> None:
        index, check, entry = self.find(recall)
        change = wrap(value - entry.value) if entry else 0
        streak = min(entry.streak + 1, MAX_STREAK) if entry and not change else 1
        self.entries[index] = Entry(
            check, value, change if -(2**31) <= change < 2**31 else 0, streak
        )
