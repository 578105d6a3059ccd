"""The trained model, for a short record: the dictionary's tree, and notes on the record itself."""

from ctxtree.reference._codec.fixed_point import HALF, U16, U32, chance_of, clip, scale
from ctxtree.reference._codec.mixing import Fork, Target
from ctxtree.reference._codec.range_coder import Decoder
from ctxtree.reference._codec.trained.guess import table_bits
from ctxtree.reference._codec.trained.history import History
from ctxtree.reference._codec.trained.tree import BLANK, FIRST_FORK, Tree

NOTE_RATE = 1280
"""An error of 1 moves a note by one nat."""


class Notes:
    """For the word so far and a fork, a row that adds up the errors made there."""

    def __init__(self, block_length: int) -> None:
        self.bits = table_bits(4 * block_length, 6, 12)
        self.slots: dict[int, tuple[int, list[int]]] = {}

    def take(self, word: int, fork: int) -> list[int]:
        """A new note takes over the slot of any other."""
        digest = (word ^ fork << 8) * 0x9E37_79B1 & U32
        slot, check = digest >> (32 - self.bits), digest & U16
        if slot not in self.slots or self.slots[slot][0] != check:
            self.slots[slot] = check, list(BLANK)
        return self.slots[slot][1]


def decode(decoder: Decoder, length: int, tree: Tree) -> bytes:
    history, notes = tree.history(length), Notes(length)
    for _ in range(length):
        history.advance(read_byte(decoder, tree, history, notes))
    return bytes(history.past)


def read_byte(decoder: Decoder, tree: Tree, history: History, notes: Notes) -> int:
    target: Target = Fork(FIRST_FORK)
    while isinstance(target, Fork):
        fork = target.number
        note = notes.take(history.features.word, fork)
        log_odds, node = tree.predict(history, fork, note), 1
        while node < 16:
            chance = chance_of(log_odds[node])
            bit = decoder.code(0, chance)
            error = 2 * HALF * bit - chance // 2
            note[node] = clip(note[node] + scale(error, NOTE_RATE))
            node = 2 * node + bit
        target = tree.targets[fork][node - 16]
    return target.value
