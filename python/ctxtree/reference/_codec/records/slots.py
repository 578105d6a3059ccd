"""The table in which contexts keep their nodes."""

from collections import defaultdict

from ctxtree.reference._codec.fixed_point import U16
from ctxtree.reference._codec.records.hashing import index_of
from ctxtree.reference._codec.records.node import Node

HALF = 1 << 15


class Slot:
    """What one context knows of four decisions in a row."""

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, check: int) -> None:
        #: Tells its context from most others. It is 0 in a slot that was never taken.
        self.check = check
        #: The posterior chance that the true tree stops at this context, in 2^-16.
        self.stop = HALF
        #: Those that have learned, by the decisions so far after a leading 1.
        self.nodes: dict[int, Node] = {}

    @property
    def uses(self) -> int:
        return self.nodes[1].seen if 1 in self.nodes else 0


class Slots:
    def __init__(self, size: int) -> None:
        self.size = max(size, 2)
        self.table: defaultdict[int, Slot] = defaultdict(Slot)

    def find(self, hashed: int) -> Slot:
        """Of two neighbours, a context takes the one that is its own, or else the less used."""
        index, check = index_of(hashed, self.size), hashed & U16 | 1
        slot = self.table[index]
        if slot.check not in (0, check):
            neighbour = self.table[index ^ 1]
            if neighbour.check == check or neighbour.uses < slot.uses:
                slot = neighbour
        if slot.check != check:
            slot.reset(check)
        return slot
