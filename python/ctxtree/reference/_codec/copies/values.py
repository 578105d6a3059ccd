"""Small values and numbers, each predicted by a sum of `odds`."""

from collections import defaultdict
from enum import IntEnum

from ctxtree.reference._codec.fixed_point import U64
from ctxtree.reference._codec.odds import decide, place_of
from ctxtree.reference._codec.range_coder import Coder

CHECK_BITS = 12
MAX_VISITS = 255
WIDE = 15


class Field(IntEnum):
    """Keeps apart the statistics of different kinds of value."""

    GAP = 0
    EDIT_BYTE = 1
    EDIT_ENDS = 2
    GAP_LENGTH = 3
    SOURCE = 4
    SKIP = 5
    CELL = 6
    PLACE = 7
    LENGTH = 8
    TEXT = 9


class Slot:
    """What one context knows of a nibble: a term for each prefix, which starts with a 1."""

    def __init__(self) -> None:
        self.reset(0)

    def reset(self, check: int) -> None:
        self.check, self.visits, self.terms = check, 0, [0] * 16


class Values:
    def __init__(self, bits: int) -> None:
        self.bits = bits
        self.slots: defaultdict[int, Slot] = defaultdict(Slot)

    def nibble(
        self, coder: Coder, field: Field, prefix: int, contexts: list[int], width: int = 4
    ) -> int:
        """`width` bits, of a value whose earlier ones `prefix` names."""
        chosen = []
        for number, context in enumerate(contexts):
            key = (prefix << 7 | field << 3 | number) << 32 | context
            hashed = place_of(key * (key | 1) & U64 ^ key >> 7, self.bits + CHECK_BITS)
            place, check = divmod(hashed, 1 << CHECK_BITS)
            if (slot := self.slots[place]).check != check:
                slot.reset(check)
            slot.visits = min(slot.visits + 1, MAX_VISITS)
            chosen.append((slot, (slot.visits.bit_length() - 1) * 3 // 7))
        node = 1
        for _ in range(width):
            bit, error = decide(coder, sum(slot.terms[node] for slot, _ in chosen))
            for slot, rate in chosen:
                slot.terms[node] += error >> rate
            node = 2 * node + bit
        return node - (1 << width)

    def byte(self, coder: Coder, field: Field, contexts: list[int]) -> int:
        high = self.nibble(coder, field, 0, contexts)
        return high << 4 | self.nibble(coder, field, 16 + high, contexts)

    def number(self, coder: Coder, field: Field, contexts: list[int]) -> int:
        """Its width in bits, then the bits after its first, a nibble at a time."""
        width = 0
        for part in range(4):
            width += (more := self.nibble(coder, field, part, contexts))
            if more < WIDE:
                break
        value = min(width, 1)
        while left := width - value.bit_length():
            count = min(left, 4)
            if value < 1 << 16:
                bits = self.nibble(coder, field, value << 6 | width, contexts, count)
            else:
                bits = coder.code_plain(0, count)
            value = value << count | bits
        return value
