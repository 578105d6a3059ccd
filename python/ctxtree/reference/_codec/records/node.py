"""The counter for one binary decision in one context."""

from typing import NamedTuple

from ctxtree.reference._codec.mixing.counters import NEXT_STATE

MAX_COUNT = 255
#: The states below this have only ever seen one kind of bit.
FIRST_MIXED = 8
#: The states from this one on follow a long run.
FIRST_RUN = 14
CERTAIN = (1 << 20) - 1


class Node(NamedTuple):
    #: The chance of a 1, in 2^-20.
    fine_chance: int
    #: How many bits it has seen, and the state of the FSM, which tells how they ran.
    seen: int = 0
    state: int = 0

    @property
    def chance(self) -> int:
        return self.fine_chance >> 4

    def learned(self, bit: int) -> "Node":
        fine_chance, seen, state = self
        # In quarters, the weight of the past against one new bit.
        if state < FIRST_MIXED:
            past = 3 + 2 * seen
        elif state < FIRST_RUN:
            past = 2 + 4 * seen
        else:
            past = 2 + 3 * seen
        rate = (4 << 16) // (4 + past)
        # Rounding toward the bit lets the slowest rate still reach either end.
        step = (CERTAIN - fine_chance) * rate + 0xFFFF if bit else -fine_chance * rate
        return Node(fine_chance + (step >> 16), min(seen + 1, MAX_COUNT), NEXT_STATE[bit][state])


EVEN = Node(1 << 19)
