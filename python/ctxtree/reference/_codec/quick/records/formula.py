"""Predicts a column's numbers from its own past and from its neighbours."""

from collections import defaultdict
from enum import IntEnum
from typing import NamedTuple

from ctxtree.reference._codec.fields.cells import is_string, wrap
from ctxtree.reference._codec.quick.records.neighbours import NEIGHBOUR, Neighbour, key_slots
from ctxtree.reference._codec.quick.static_tree.notes import Notes

#: Topics.
FORMULA, USE = 5, 6
MAX_TERMS = 2


class Base(IntEnum):
    ZERO = 0
    #: The column's last number.
    LAST = 1
    #: Its last number in a row where a neighbour had the same cell.
    KEYED = 2


class Use(IntEnum):
    ADD = 0
    SUBTRACT = 1
    #: Adds the neighbour's change since the row before.
    FOLLOW = 2


class Term(NamedTuple):
    use: Use
    cells: list[int]

    def at(self, row: int) -> int:
        if self.use == Use.FOLLOW:
            return self.number(row) - self.number(row - 1)
        return self.number(row) if self.use == Use.ADD else -self.number(row)

    def number(self, row: int) -> int:
        return 0 if row < 0 or is_string(self.cells[row]) else self.cells[row]


class Formula:
    def __init__(self, notes: Notes, neighbours: list[Neighbour]) -> None:
        def neighbour() -> list[int]:
            return neighbours[notes.take(NEIGHBOUR, len(neighbours) - 1)].cells

        terms, self.base = divmod(notes.take(FORMULA, len(Base) * (MAX_TERMS + 1) - 1), len(Base))
        self.slots = key_slots(neighbour()) if self.base == Base.KEYED else None
        self.terms = [Term(Use(notes.take(USE, max(Use))), neighbour()) for _ in range(terms)]

    def restore(self, errors: list[int]) -> list[int]:
        """Adds each error to its prediction. Strings pass unchanged."""
        cells = list(errors)
        latest: defaultdict[int, int] = defaultdict(int)
        for row, error in enumerate(errors):
            if is_string(error):
                continue
            slot = self.slots[row] if self.slots else 0
            cells[row] = wrap(latest[slot] + sum(term.at(row) for term in self.terms) + error)
            if self.base != Base.ZERO:
                latest[slot] = cells[row]
        return cells
